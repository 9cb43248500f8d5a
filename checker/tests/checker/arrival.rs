//! The arrival problem must catch a protocol that cheats.

use sexton_checker::arrival::{Arrival, Confirmer};
use sexton_checker::{
    Cx, Entry, Faulty, HOST, Id, NODES, Network, Protocol, Report, Setup, Variant, Verdict,
};

use crate::toy::{check_with, counterexample, verdict};

/// A token goes host, node 0, node 1, node 0, host, and each node joins when it first comes by.
/// On two nodes and FIFO channels that sweeps both channels.
#[derive(Clone, Copy, PartialEq)]
enum Tour {
    Honest,
    ConfirmsAtOnce,
    NeverConfirms,
    JoinsUnasked,
}

impl Protocol for Tour {
    type Node = bool;
    type Host = ();
    /// The stops that the token has made.
    type Msg = usize;

    fn at_node(&self, joined: &mut bool, _: Id, stops: usize, cx: &mut Cx<Self>) {
        if !std::mem::replace(joined, true) {
            cx.join_round();
        }
        cx.send([Id::node(1), Id::node(0), HOST][stops], stops + 1);
    }

    fn node_acts(&self, joined: &mut bool, cx: &mut Cx<Self>) {
        if *self == Self::JoinsUnasked && !*joined && cx.may("jumps the gun") {
            *joined = true;
            cx.join_round();
        }
    }

    fn at_host(&self, (): &mut (), _: Id, _: usize, cx: &mut Cx<Self>) {
        if *self != Self::NeverConfirms {
            cx.confirm_round();
        }
    }
}

impl Confirmer for Tour {
    type Stamp = ();

    fn start_round(&self, (): &mut (), cx: &mut Cx<Self>) {
        match self {
            Self::ConfirmsAtOnce => cx.confirm_round(),
            _ => cx.send(Id::node(0), 0),
        }
    }

    fn send(&self, _: &mut bool, _: Id, _: &mut Cx<Self>) {}
}

fn check(tour: Tour, setup: Setup) -> Report {
    let entry = Entry::<Arrival<Tour>>::new("tour", "").bound(NODES, 2).network(Network::Fifo);
    check_with(entry.variant(Variant::mutant("only", "", tour)), &setup)
}

fn tour() -> Setup {
    Setup::new("tour")
}

#[test]
fn new_messages_may_be_in_flight_when_a_round_is_confirmed() {
    let report = check(Tour::Honest, tour().bound("sends", 2));
    assert_eq!(
        (report.verdict, verdict(&report, "message-sent")),
        (Verdict::Holds, Verdict::Reached)
    );
}

#[test]
fn an_old_message_in_flight_has_not_arrived() {
    assert_eq!(
        counterexample(&check(Tour::ConfirmsAtOnce, tour()), "no-early-confirmation").why,
        "the host confirmed round 1, but an old message from node 0 to node 1 is still in flight"
    );
}

#[test]
fn an_old_message_that_was_lost_has_not_arrived() {
    assert_eq!(
        verdict(&check(Tour::Honest, tour().lose(1)), "no-early-confirmation"),
        Verdict::Holds
    );
    let report = check(Tour::Honest, tour().lose(1).faulty(Faulty::All));
    assert!(counterexample(&report, "no-early-confirmation").why.ends_with("was lost"));
}

#[test]
fn a_round_that_is_never_confirmed_fails_liveness() {
    let report = check(Tour::NeverConfirms, tour());
    assert!(
        counterexample(&report, "eventually-confirmed").why.ends_with("round 1 is never confirmed")
    );
}

#[test]
fn joining_before_the_round_starts_is_caught() {
    assert_eq!(counterexample(&check(Tour::JoinsUnasked, tour()), "no-early-join").steps, 1);
}
