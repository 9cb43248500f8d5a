//! What each network, and each fault, lets a receiver see.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use sexton_checker::Lane::{Main, Second};
use sexton_checker::Network::{Fifo, Mailbox, Unordered};
use sexton_checker::{Faulty, HOST, Lane, Property, Setup};

use crate::toy::*;

/// The host sends `messages`, and the node writes down the last digit of each that it receives.
/// Returns all that the node can have written once the network is empty.
fn outcomes(setup: Setup, messages: &'static [(Lane, u32)]) -> Vec<u32> {
    let entry = pair(
        move |sent, cx| {
            if *sent == 0 && cx.must("starts") {
                *sent = 1;
                messages.iter().for_each(|&(lane, msg)| cx.send_on(lane, NODE, msg));
            }
        },
        |digits, msg, cx| {
            *digits = *digits * 10 + msg % 10;
            if msg == ECHOED {
                cx.send(NODE, 3);
            }
        },
    );
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let notes = seen.clone();
    let recorder = Property::<Toy>::invariant("recorder", "", move |system| {
        if *system.host() == 1 && system.in_flight().all(|sent| sent.to == HOST) {
            notes.lock().unwrap().insert(*system.node(NODE));
        }
        true
    });
    check_with(entry.property(recorder), &setup);
    seen.lock().unwrap().iter().copied().collect()
}

/// On receiving this, the node sends itself a 3.
const ECHOED: u32 = 11;
const TWO: &[(Lane, u32)] = &[(Main, 1), (Main, 2)];

#[test]
fn only_the_unordered_network_reorders_one_channel() {
    assert_eq!(outcomes(setup().network(Mailbox), TWO), [12]);
    assert_eq!(outcomes(setup().network(Fifo), TWO), [12]);
    assert_eq!(outcomes(setup().network(Unordered), TWO), [12, 21]);
}

#[test]
fn only_the_mailbox_orders_two_senders() {
    let echo = &[(Main, ECHOED), (Main, 2)];
    assert_eq!(outcomes(setup().network(Mailbox), echo), [123]);
    assert_eq!(outcomes(setup().network(Fifo), echo), [123, 132]);
}

#[test]
fn lanes_overtake_each_other_but_not_in_a_mailbox() {
    let split = &[(Main, 1), (Second, 2)];
    assert_eq!(outcomes(setup().network(Mailbox), split), [12]);
    assert_eq!(outcomes(setup().network(Fifo), split), [12, 21]);
}

#[test]
fn two_equal_messages_are_two_messages() {
    assert_eq!(outcomes(setup().network(Unordered), &[(Main, 1), (Main, 1)]), [11]);
}

#[test]
fn faults_stay_within_their_budgets() {
    assert_eq!(outcomes(setup().network(Fifo).lose(1), TWO), [1, 2, 12]);
    assert_eq!(outcomes(setup().network(Fifo).lose(2), TWO), [0, 1, 2, 12]);
    assert_eq!(outcomes(setup().network(Fifo).duplicate(1), TWO), [12, 112, 122]);
    assert_eq!(outcomes(setup().duplicate(1), TWO), [12, 21, 112, 121, 122, 211, 212, 221]);
}

#[test]
fn faults_spare_the_workload_unless_told_otherwise() {
    let mixed = &[(Main, WORK + 1), (Main, 2)];
    let lossy = || setup().network(Fifo).lose(1);
    assert_eq!(outcomes(lossy(), mixed), [1, 12]);
    assert_eq!(outcomes(lossy().faulty(Faulty::All), mixed), [1, 2, 12]);
}
