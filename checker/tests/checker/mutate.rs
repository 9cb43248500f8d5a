//! `mutate` on a detector that has one rule too many.

use std::time::Duration;

use serde_json::Value;
use sexton_checker::termination::{Detector, Out, Termination};
use sexton_checker::{
    Bound, Catalog, Cx, Entry, HOST, Id, Mutants, Property, Protocol, Search, Variant, Verdict,
    data,
};

use crate::toy::*;

/// Node 0 starts. Each piece of work is acknowledged once its receiver is idle and is owed nothing.
/// An idle node also tells the host, which does not care.
struct Chatty;

#[data]
enum Msg {
    Ack,
    Gossip,
}

#[data]
#[derive(Default)]
struct Node {
    deficit: u8,
    parent: Option<Id>,
}

const ROOT: Id = Id::node(0);

impl Protocol for Chatty {
    type Node = Node;
    type Host = ();
    type Msg = Msg;

    fn node_acts(&self, node: &mut Node, cx: &mut Cx<Self>) {
        let is_done = node.deficit == 0 && !cx.busy();
        if cx.when(is_done).must("leaves") {
            match node.parent.take() {
                Some(parent) => cx.send(parent, Msg::Ack),
                None if cx.me() == ROOT => cx.announce(),
                None => {}
            }
        }
    }

    fn at_node(&self, node: &mut Node, _: Id, _: Msg, _: &mut Cx<Self>) {
        node.deficit -= 1;
    }

    fn at_host(&self, (): &mut (), _: Id, _: Msg, _: &mut Cx<Self>) {}
}

impl Detector for Chatty {
    type Stamp = ();

    fn starter(&self) -> Option<Id> {
        Some(ROOT)
    }

    fn send(&self, node: &mut Node, _: Id, _: &mut Cx<Self>) -> Out<()> {
        node.deficit += 1;
        Out::Go(())
    }

    fn receive(&self, node: &mut Node, from: Id, (): (), cx: &mut Cx<Self>) {
        match node.parent {
            None if cx.me() != ROOT => node.parent = Some(from),
            _ => cx.send(from, Msg::Ack),
        }
    }

    fn idle(&self, _: &mut Node, cx: &mut Cx<Self>) {
        cx.send(HOST, Msg::Gossip);
    }
}

fn results(mutants: &Mutants) -> Vec<String> {
    let json = serde_json::to_value(mutants).unwrap();
    let line = |it: &Value| {
        format!("{}: {}", it["name"].as_str().unwrap(), it["property"].as_str().unwrap_or("-"))
    };
    json["mutants"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn each_needed_rule_is_caught_and_the_needless_one_survives() {
    let entry =
        Entry::<Termination<Chatty>>::new("toy", "").variant(Variant::printed("only", "", Chatty));
    let mutants =
        Catalog::new().with(entry).mutate(&setup(), &Search::default(), Duration::ZERO).unwrap();
    assert_eq!(
        results(&mutants),
        [
            "skip the hook idle: -",
            "skip the hook receive: eventually-announced",
            "skip the hook send: no-early-announcement",
            "skip the handler of ack: eventually-announced",
            "skip the handler of gossip: -",
            "drop each send of ack: eventually-announced",
            "drop each send of gossip: -",
            "disable \"leaves\": eventually-announced",
            "make \"leaves\" optional: eventually-announced",
        ]
    );
    assert_eq!((mutants.verdict, mutants.survivors().count()), (Verdict::Violated, 3));
}

#[test]
fn a_survivor_is_deepened() {
    const LIMIT: Bound = Bound::new("limit", "", 0..=9);
    // The property asks for the reset only from a limit of 4.
    let wraps = |count: &mut u32, cx: &mut Cx<Toy>| {
        let (step, value) = (*count / 10, *count % 10);
        if cx.when(step < cx.bound(LIMIT) && value < 2).may("counts") {
            *count += 11;
        } else if cx.when(value == 2).must("resets") {
            *count -= 2;
        }
    };
    let rests = Property::<Toy>::eventually("rests", "", |it| {
        it.host() % 10 != 2 || it.bounds()[LIMIT] < 4
    });
    let catalog = Catalog::new().with(host(wraps).bound(LIMIT, 2).property(rests));
    let mutate = |seconds| {
        catalog.mutate(&setup(), &Search::default(), Duration::from_secs(seconds)).unwrap()
    };
    assert_eq!(mutate(0).survivors().count(), 3);
    let deepened = mutate(600);
    assert_eq!(Vec::from_iter(deepened.survivors()), ["disable \"counts\""]);
    assert!(deepened.to_string().contains("rests, but only with --limit 4"), "{deepened}");
}

#[test]
fn a_slip_that_the_protocol_has_too_is_not_put_down_to_a_mutant() {
    const LIMIT: Bound = Bound::new("limit", "", 0..=9);
    let counts = |count: &mut u32, cx: &mut Cx<Toy>| {
        if cx.when(*count < cx.bound(LIMIT)).must("counts") {
            *count += 1;
        }
    };
    let short = Property::<Toy>::safety("short", "", |it| it.bounds()[LIMIT] < 4);
    let catalog = Catalog::new().with(host(counts).bound(LIMIT, 2).property(short));
    let mutants = catalog.mutate(&setup(), &Search::default(), Duration::from_secs(600)).unwrap();
    let json = serde_json::to_value(&mutants).unwrap();
    assert_eq!((mutants.verdict, results(&mutants).len()), (Verdict::Violated, 0));
    assert_eq!(json["unmutated"]["bounds"]["limit"], 4);
}

#[test]
fn a_protocol_that_fails_or_is_cut_short_has_no_mutants() {
    let mutate = |entry: Entry<Toy>, search| {
        let mutants = Catalog::new().with(entry).mutate(&setup(), &search, Duration::ZERO).unwrap();
        (mutants.verdict, results(&mutants).len())
    };
    assert_eq!(
        mutate(chain(3).property(never("safe", 2)), Search::default()),
        (Verdict::Violated, 0)
    );
    assert_eq!(mutate(chain(9), Search::default().max_states(3)), (Verdict::Incomplete, 0));
}
