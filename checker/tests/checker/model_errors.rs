//! A model whose own code fails gets a trace to the failure, and no "holds".

use sexton_checker::internals::Cut;
use sexton_checker::termination::{Detector, Out, Termination};
use sexton_checker::{
    Bound, Catalog, Cx, Entry, HOST, Id, NODES, Property, Protocol, Search, Setup, Variant, Verdict,
};

use crate::toy::*;

#[track_caller]
fn assert_fails(entry: Entry<Toy>, steps: usize, cause: &str) {
    let report = check(entry.property(never("safe", 999)));
    let found = counterexample(&report, "no-model-error");
    assert!(found.why.contains(cause), "{}", found.why);
    assert_eq!(found.steps, steps);
    assert_eq!(verdict(&report, "safe"), Verdict::Incomplete);
    assert_eq!((report.verdict, report.cut_short), (Verdict::Violated, Some(Cut::ModelError)));
}

fn sends_once(receives: fn(&mut u32, u32, &mut Cx<Toy>)) -> Entry<Toy> {
    let send = |sent: &mut u32, cx: &mut Cx<Toy>| {
        if *sent == 0 && cx.must("starts") {
            *sent = 1;
            cx.send(NODE, 7);
        }
    };
    pair(send, receives)
}

/// stateright loses the message of a worker's panic, and reports the search as done.
#[test]
fn a_panic_in_a_handler_comes_with_its_message_its_place_and_its_trace() {
    let broken = || sends_once(|_, msg, _| panic!("cannot handle {msg}"));
    assert_fails(broken(), 2, "cannot handle 7");
    assert_fails(broken(), 2, "model_errors.rs:");
    let report = check(broken().property(comes_to(9)));
    assert_eq!(verdict(&report, "arrives"), Verdict::Incomplete);
    let replay = Catalog::new().with(broken()).replay(&report.counterexample().unwrap().trace);
    assert!(replay.unwrap().as_expected());
}

#[test]
fn a_panic_while_listing_actions_is_caught() {
    let entry = host(|count, cx| {
        assert!(*count < 3, "too far");
        if cx.must("counts") {
            *count += 1;
        }
    });
    assert_fails(entry, 3, "too far");
}

#[test]
fn a_panic_in_any_kind_of_property_is_caught() {
    let fragile = |system: &sexton_checker::System<Toy>| {
        assert!(*system.host() != 2, "bad state");
        *system.host() != 77
    };
    assert_fails(chain(5).property(Property::invariant("p", "", fragile)), 2, "bad state");
    assert_fails(chain(5).property(Property::eventually("p", "", fragile)), 2, "bad state");
    assert_fails(
        chain(5).property(Property::witness("p", "", move |s| !fragile(s))),
        2,
        "bad state",
    );
    assert_fails(chain(5).state_bound("p", "", fragile), 2, "bad state");
}

#[test]
fn a_misuse_of_the_actor_api_is_named() {
    assert_fails(sends_once(|_, _, cx| cx.send(Id::node(5), 1)), 2, "node 5, which does not exist");
    assert_fails(sends_once(|_, _, cx| _ = cx.require("new", true)), 2, "`Property::requirement`");
    assert_fails(sends_once(|_, _, cx| cx.witness("new")), 2, "`Property::step_witness`");
    assert_fails(host(|_, cx| cx.send(HOST, 1)), 0, "outside a choice point");
    assert_fails(host(|_, cx| _ = cx.may_pick("picks", [1, 2])), 0, "both read \"picks\"");
    assert_fails(host(|_, cx| _ = cx.assuming("luck").may("wins")), 0, "`Entry::ideal_guard`");
    const COINS: Bound = Bound::budget("coins", "", 9);
    let apart = |_: &mut u32, cx: &mut Cx<Toy>| {
        _ = cx.spending(COINS);
        cx.may("pays");
    };
    assert_fails(host(apart).bound(COINS, 1), 0, "follow it with `.must(..)` or `.may(..)`");
    assert_fails(host(|_, cx| _ = cx.spending(COINS).may("pays")), 0, "`Entry::bound`");
}

/// It tells one actor of each piece of work, and has no handler for that.
struct Deaf(Id);

impl Protocol for Deaf {
    type Node = ();
    type Host = ();
    type Msg = u8;
}

impl Detector for Deaf {
    type Stamp = ();

    fn send(&self, (): &mut (), _: Id, cx: &mut Cx<Self>) -> Out<()> {
        cx.send(self.0, 7);
        Out::Go(())
    }

    fn receive(&self, (): &mut (), _: Id, (): (), _: &mut Cx<Self>) {}
}

/// Safety would hold of a detector that never announces because its messages vanish.
#[test]
fn a_message_with_no_handler_is_an_error_that_names_the_handler() {
    for (receiver, handler) in [(HOST, "`at_host`"), (NODE, "`at_node`")] {
        let variant = Variant::mutant("only", "", Deaf(receiver));
        let entry = Entry::<Termination<Deaf>>::new("deaf", "").variant(variant);
        let report = check_with(entry.bound(NODES, 2), &Setup::new("deaf"));
        let why = &counterexample(&report, "no-model-error").why;
        assert!(
            why.starts_with(&format!("{receiver} receives 7")) && why.ends_with(handler),
            "{why}"
        );
        assert_eq!(verdict(&report, "no-early-announcement"), Verdict::Incomplete);
    }
}

#[test]
fn a_model_that_cannot_be_built_is_refused() {
    let refusal = |entry: Entry<Toy>| {
        Catalog::new().with(entry).check(&setup(), &Search::default()).unwrap_err().to_string()
    };
    assert!(refusal(Entry::new("toy", "")).contains("no variant"));
    assert!(
        refusal(chain(1).property(never("p", 1)).property(never("p", 2)))
            .contains("two properties")
    );
    assert!(refusal(chain(1).state_bound("empty", "", |_| false)).contains("no start"));
    let crowded = (0..64).fold(chain(1), |entry, n| entry.property(never(&n.to_string(), n)));
    assert!(refusal(crowded).contains("at most 63 properties"));
}
