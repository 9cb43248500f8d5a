//! A choice point inside a step splits that step, wherever it stands.

use sexton_checker::internals::Simulation;
use sexton_checker::termination::{Detector, Out, Termination};
use sexton_checker::{
    Bound, Catalog, Cx, Entry, Fuzz, HOST, Id, Property, Protocol, Search, Setup, System, Trace,
    Variant, Verdict,
};

use crate::toy::*;

fn sends_once(receives: impl Fn(&mut u32, &mut Cx<Toy>) + Send + Sync + 'static) -> Entry<Toy> {
    let acts = |sent: &mut u32, cx: &mut Cx<Toy>| {
        if cx.when(*sent == 0).must("sends") {
            *sent = 1;
            cx.send(NODE, 0);
        }
    };
    pair(acts, move |node, _, cx| receives(node, cx))
}

fn node_avoids(value: u32) -> Property<Toy> {
    Property::safety("safe", "", move |system: &System<Toy>| *system.node(NODE) != value)
}

/// The node's state has a bit for each of three choice points that accepts.
fn three_coins() -> Entry<Toy> {
    sends_once(|node, cx| *node = (0..3).filter(|_| cx.may("flips")).map(|bit| 1 << bit).sum())
}

#[test]
fn a_message_handler_has_a_branch_for_each_way_and_a_trace_says_which() {
    let report = check(three_coins().property(node_avoids(0b010)));
    assert_eq!(report.states, 2 + 8);
    let saved = counterexample(&report, "safe").trace.to_json();
    assert!(saved.contains(r#""choices": [null, "flips"]"#), "{saved}");

    let catalog = Catalog::new().with(three_coins().property(node_avoids(0b010)));
    let replay = |text: &str| catalog.replay(&Trace::from_json(text).unwrap());
    assert!(replay(&saved).unwrap().as_expected());
    assert!(!replay(&saved.replace("[null, ", "[")).unwrap().as_expected());
    let wrong = replay(&saved.replace("\"flips\"", "\"spins\"")).unwrap_err().to_string();
    assert!(wrong.contains("needs one of these as its \"choices\""), "{wrong}");

    let fuzzed = catalog.fuzz(&setup(), &Fuzz::default().runs(200)).unwrap();
    assert_eq!(counterexample(&fuzzed, "safe").trace.to_json(), saved);
}

#[test]
fn a_must_inside_an_action_takes_each_option_and_never_none() {
    let rolls = host(|die, cx| {
        if *die == 0 && cx.must("rolls") {
            *die = cx.must_pick("gets {}", 1..=6).unwrap();
        }
    });
    let report = check(rolls.property(never("safe", 5)));
    assert_eq!(report.states, 7);
    assert!(counterexample(&report, "safe").to_string().contains("the host rolls and gets 5"));
}

#[test]
fn an_action_that_an_earlier_one_enables_is_a_step_of_its_own() {
    let series = host(|at, cx| {
        if *at == 0 && cx.must("starts") {
            *at = 1;
        }
        if *at == 1 && cx.must("ends") {
            *at = 2;
        }
    });
    let report = check(series.property(comes_to(2)));
    assert_eq!((report.verdict, report.states, report.transitions), (Verdict::Holds, 3, 2));
}

#[test]
fn an_action_that_can_do_nothing_is_not_fair() {
    let dithers = host(|at, cx| {
        if *at == 0 && cx.must("thinks") && cx.may("decides") {
            *at = 1;
        }
    });
    let report = check(dithers.property(comes_to(1)));
    assert_eq!((report.states, counterexample(&report, "arrives").steps), (2, 0));
}

#[test]
fn a_loop_is_fair_if_it_takes_any_branch_of_a_fair_step() {
    let retries = host(|at, cx| {
        if *at < 2 && cx.must("tries") {
            *at = if cx.may("fails") { 1 - *at } else { 2 };
        }
    });
    assert_eq!(
        counterexample(&check(retries.property(comes_to(2))), "arrives").loop_steps,
        Some(2)
    );
}

#[test]
fn a_branch_that_cannot_be_explored_is_an_error_at_the_authors_line() {
    const COINS: Bound = Bound::budget("coins", "", 9);
    let why = |entry| counterexample(&check(entry), "no-model-error").why.clone();
    let spending = why(sends_once(|_, cx| _ = cx.spending(COINS).may("pays")).bound(COINS, 1));
    assert!(spending.contains(file!()) && spending.contains("neither `spending`"), "{spending}");
    let endless = why(sends_once(|_, cx| while cx.must("goes on") {}));
    assert!(endless.contains(file!()) && endless.contains("more than 100 choices"), "{endless}");
    let vast = why(sends_once(|_, cx| (0..20).for_each(|_| _ = cx.may("flips"))));
    assert!(vast.contains("more than 10,000 branches"), "{vast}");
}

#[test]
fn a_choice_point_that_may_be_an_action_or_a_branch_gets_no_verdict() {
    // "b" follows "a", but a listing meets it neither before "a" nor after.
    let unclear = host(|at, cx| {
        if *at < 2 {
            if *at == 0 && cx.must("a") {
                *at = 3;
            }
            if *at % 2 == 1 && cx.must("b") {
                *at = 4;
            }
        }
        if *at == 4 && cx.must("c") {
            *at = 1;
        }
    });
    let error =
        Catalog::new().with(unclear).check(&setup(), &Search::default()).unwrap_err().to_string();
    assert!(error.contains("\"b\" at") && error.contains(file!()), "{error}");
}

#[test]
fn nor_does_one_that_a_helper_puts_both_inside_an_action_and_after_it() {
    let is_busy = |cx: &mut Cx<Toy>| cx.may("is busy");
    let both = host(move |at, cx| {
        if *at == 0 && cx.must("serves") {
            *at = if is_busy(cx) { 1 } else { 2 };
        }
        if is_busy(cx) {
            *at = 3;
        }
    });
    let error = Catalog::new().with(both).check(&setup(), &Search::default()).unwrap_err();
    assert!(error.to_string().contains("\"is busy\" at"), "{error}");
}

/// The host announces at a node's word, which the node may give in the hook of this name.
struct Hasty(&'static str);

impl Hasty {
    fn slips(&self, hook: &str, cx: &mut Cx<Self>) {
        if self.0 == hook && cx.may("slips") {
            cx.send(HOST, ());
        }
    }
}

impl Protocol for Hasty {
    type Node = ();
    type Host = ();
    type Msg = ();

    fn at_host(&self, (): &mut (), _: Id, (): (), cx: &mut Cx<Self>) {
        cx.announce();
    }

    fn node_learns_of_crash(&self, (): &mut (), _: Id, cx: &mut Cx<Self>) {
        self.slips("crash", cx);
    }
}

impl Detector for Hasty {
    type Stamp = ();

    fn send(&self, (): &mut (), _: Id, cx: &mut Cx<Self>) -> Out<()> {
        self.slips("send", cx);
        Out::Go(())
    }

    fn receive(&self, (): &mut (), _: Id, (): (), cx: &mut Cx<Self>) {
        self.slips("receive", cx);
    }

    fn idle(&self, (): &mut (), cx: &mut Cx<Self>) {
        self.slips("idle", cx);
    }
}

#[test]
fn every_tool_takes_a_branch_in_a_hook() {
    let entry = |hook| {
        Entry::<Termination<Hasty>>::new("toy", "").variant(Variant::mutant(
            "only",
            "",
            Hasty(hook),
        ))
    };
    let (safety, crashing) = ("no-early-announcement", setup().bound("nodes", 3).crashes(1));
    for hook in ["send", "receive", "idle", "crash"] {
        let report = check_with(entry(hook), &crashing);
        assert!(counterexample(&report, safety).to_string().contains("slips"), "{hook}");
        let fuzzed = Catalog::new().with(entry(hook)).fuzz(&crashing, &Fuzz::default().runs(300));
        assert_eq!(verdict(&fuzzed.unwrap(), safety), Verdict::Violated, "{hook}");
    }
    let large =
        Catalog::new().with(entry("send")).simulate(&Setup::new("toy"), &Simulation::default());
    assert!(large.unwrap().to_string().contains("announced termination, but"));
}
