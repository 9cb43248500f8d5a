//! Rounds of tracing, with a collector for one node that is wrong in one plain way at a time.

use std::collections::BTreeSet;

use sexton_checker::collection::{
    ALLOCS, COPIES, Collection, Collector, Design, Here, Out, Phase, ROUNDS, WRITES,
};
use sexton_checker::internals::Simulation;
use sexton_checker::{
    Bound, Catalog, Cx, Entry, Error, Fuzz, Id, NODES, Obj, Protocol, Replay, Report, Search,
    Setup, Trace, Variant, Verdict, data,
};

use crate::toy::{check_with, counterexample, setup, verdict};
use Sweeper::*;

const SAFETY: &str = "no-live-object-freed";
const LIVENESS: &str = "garbage-eventually-freed";

/// One step starts a round and marks, and a later one sweeps.
#[derive(Clone, Copy, PartialEq)]
enum Sweeper {
    Sound,
    NeverStarts,
    NeverEnds,
    KeepsAll,
    SparesAll,
    /// It sweeps only in its second round, and says how many it needs.
    Slow(u32),
    DoesNotPause,
    FreesTwice,
    MarksOnlyRoots,
    KeepsItsMarks,
}

#[data]
#[derive(Default)]
struct Node {
    in_round: bool,
    marked: BTreeSet<Obj>,
    rounds: u32,
}

impl Protocol for Sweeper {
    type Node = Node;
    type Host = ();
    type Msg = ();

    fn node_acts(&self, node: &mut Node, cx: &mut Cx<Self>) {
        if !node.in_round && *self != NeverStarts && cx.spending(ROUNDS).must("marks") {
            let mut grey: Vec<_> = cx.heap().roots().collect();
            while let Some(x) = grey.pop() {
                if node.marked.insert(x) && *self != MarksOnlyRoots {
                    grey.extend(cx.scan(x));
                }
            }
            (node.in_round, node.rounds) = (true, node.rounds + 1);
        } else if node.in_round && *self != NeverEnds && cx.must("sweeps") {
            let dead: Vec<_> = cx.heap().objects().filter(|x| !node.marked.contains(x)).collect();
            match self {
                KeepsAll | SparesAll => {}
                Slow(_) if node.rounds < 2 => {}
                FreesTwice => cx.free(&dead.repeat(2)),
                _ => cx.free(&dead),
            }
            node.in_round = false;
            node.marked.retain(|_| *self == KeepsItsMarks);
        }
    }
}

impl Collector for Sweeper {
    type Stamp = ();

    fn design(&self) -> Design {
        Design::tracing().without_local_collector()
    }

    fn export(&self, _: &mut Node, _: Obj, _: Id, _: &mut Cx<Self>) -> Out<()> {
        Out::Go(())
    }

    fn import(&self, _: &mut Node, _: Obj, _: Id, (): (), _: &mut Cx<Self>) {}

    fn phase(&self, node: &Node, _: Here) -> Phase {
        match node.in_round {
            false => Phase::Between,
            true if *self == DoesNotPause => Phase::Concurrent,
            true => Phase::Paused,
        }
    }

    fn rounds_needed(&self) -> u32 {
        if let Slow(rounds) = *self { rounds } else { 1 }
    }

    fn spared(&self, _: &Node, here: Here) -> Vec<Obj> {
        here.heap().objects().filter(|_| *self == SparesAll).collect()
    }
}

fn entry(rules: Sweeper) -> Entry<Collection<Sweeper>> {
    let entry = Entry::new("toy", "").bound(NODES, 1).bound(COPIES, 0);
    entry.bound(WRITES, 1).bound(ALLOCS, 1).variant(Variant::mutant("only", "", rules))
}

fn catalog(rules: Sweeper) -> Catalog {
    Catalog::new().with(entry(rules))
}

fn check(rules: Sweeper, rounds: u64) -> Report {
    check_with(entry(rules), &setup().bound("rounds", rounds))
}

fn replay(start: &str) -> Result<Replay, Error> {
    let text = format!(r#"{{"format": 1, "protocol": "toy", {start} "steps": []}}"#);
    catalog(Sound).replay(&Trace::from_json(&text)?)
}

#[test]
fn garbage_that_comes_about_after_the_last_round_has_started_is_not_due() {
    assert_eq!([1, 2].map(|rounds| check(Sound, rounds).verdict), [Verdict::Holds; 2]);
}

#[test]
fn with_no_bound_given_a_second_round_and_an_allocation_are_tried() {
    let by_default = |rules| {
        // It sees one node alone, so it declares that range for the bound.
        let alone =
            Entry::<Collection<Sweeper>>::new("toy", "").bound(Bound::new("nodes", "", 1..=1), 1);
        alone.variant(Variant::mutant("only", "", rules)).check()
    };
    by_default(Sound).assert_holds();
    by_default(Slow(2)).assert_holds();
    assert_eq!(
        [KeepsItsMarks, DoesNotPause].map(|it| by_default(it).verdict),
        [Verdict::Violated; 2]
    );
    assert_eq!(check(KeepsItsMarks, 1).verdict, Verdict::Holds);
}

#[test]
fn garbage_that_a_round_leaves_is_a_leak_unless_it_is_spared() {
    let why = counterexample(&check(KeepsAll, 1), LIVENESS).why.clone();
    assert!(why.contains("x is garbage, and is never freed"), "{why}");
    let sparing = check(SparesAll, 1);
    assert_eq!(verdict(&sparing, LIVENESS), Verdict::Incomplete);
    assert!(sparing.to_string().contains("Assumed (spared-objects)"), "{sparing}");
}

#[test]
fn every_round_has_to_start_and_to_end() {
    assert!(counterexample(&check(NeverStarts, 1), LIVENESS).why.ends_with("round 1 never starts"));
    let why = counterexample(&check(NeverEnds, 2), LIVENESS).why.clone();
    assert!(why.ends_with("round 2 never starts; the round never ends at node 0"), "{why}");
}

#[test]
fn a_collector_gets_the_rounds_that_it_asks_for_and_no_more() {
    let live = |needed, rounds| verdict(&check(Slow(needed), rounds), LIVENESS);
    assert_eq!(
        [live(1, 1), live(2, 1), live(2, 2)],
        [Verdict::Violated, Verdict::Incomplete, Verdict::Holds]
    );
}

#[test]
fn only_a_paused_program_cannot_allocate() {
    let why = counterexample(&check(DoesNotPause, 1), SAFETY).why.clone();
    assert_eq!(why, "x3 was freed, but node 0's root -> x3");
}

#[test]
fn touching_a_freed_object_is_caught() {
    let report = check(FreesTwice, 1);
    assert_eq!(verdict(&report, "no-freed-object-touched"), Verdict::Violated);
    assert_eq!(verdict(&report, SAFETY), Verdict::Holds);
}

#[test]
fn a_search_from_too_many_heaps_is_refused_and_never_sampled() {
    let error = catalog(Sound).check(&setup().bound("objects", 9), &Search::default()).unwrap_err();
    assert!(error.to_string().contains("more than 50,000 heaps"), "{error}");
}

#[test]
fn fuzz_draws_large_heaps_and_its_trace_names_the_one_that_failed() {
    let large = setup().bound("nodes", 1).bound("objects", 40);
    let fuzz = |rules| catalog(rules).fuzz(&large, &Fuzz::default().runs(100)).unwrap();
    assert_eq!(fuzz(Sound).verdict, Verdict::NotFound);
    let saved = counterexample(&fuzz(MarksOnlyRoots), SAFETY).trace.to_json();
    assert!(
        catalog(MarksOnlyRoots).replay(&Trace::from_json(&saved).unwrap()).unwrap().as_expected()
    );
}

/// The first sweep frees garbage alone. The simulation must not take the next one on trust.
#[test]
fn a_simulation_checks_each_free_of_what_it_has_not_seen_dead() {
    let large = Setup::new("toy").bound("nodes", 1).bound("objects", 500).bound("roots", 50);
    let verdict = |rules| {
        let large = large.clone().bound("rounds", 20).bound("allocs", 200);
        catalog(rules).simulate(&large, &Simulation::default()).unwrap().verdict
    };
    assert_eq!([Sound, DoesNotPause].map(verdict), [Verdict::NotFound, Verdict::Violated]);
}

#[test]
fn a_typed_start_may_be_spaced_freely_and_a_slip_names_its_cause() {
    assert!(replay(r#""start": "x2->x ;node 0 holds  x2;","#).is_ok());
    for (start, cause) in [
        ("", "needs a \"start\""),
        (r#""start": "node 0 holds y","#, "unknown object \"y\""),
        (r#""start": "node 1 holds x","#, "unknown node \"node 1\""),
        (r#""start": "node 0 holds x, x2","#, "has 2 roots"),
        (r#""start": "x -> x, x2","#, "at most 1 of them"),
        (r#""start": "x -> x; x -> x2","#, "x's fields once"),
        (r#""start": "x","#, "a part of a start reads as"),
    ] {
        let error = replay(start).err().unwrap().to_string();
        assert!(error.contains(cause), "{start}: {error}");
    }
}
