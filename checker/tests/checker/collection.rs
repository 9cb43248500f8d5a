//! The collection problem, with collectors that are wrong in one plain way each.

use sexton_checker::collection::{CALLS, COPIES, Collection, Collector, Design, Here, Out};
use sexton_checker::internals::Only;
use sexton_checker::{
    Catalog, Cx, Entry, Error, Faulty, Id, NODES, Obj, Protocol, Replay, Report, Search, Setup,
    Trace, Variant, Verdict,
};

const SAFETY: &str = "no-live-object-freed";
const LIVENESS: &str = "garbage-eventually-freed";

/// It sends no message of its own. With `CALLS` its workload calls, and otherwise it migrates.
#[derive(Clone, Copy, PartialEq)]
enum Naive<const CALLS: bool> {
    PinsNothing,
    PinsAll,
    Parks,
    Blocks,
    Forbids,
    ForbidsTooLate,
}

impl<const CALLS: bool> Protocol for Naive<CALLS> {
    type Node = bool;
    type Host = ();
    type Msg = ();
}

impl<const CALLS: bool> Collector for Naive<CALLS> {
    type Stamp = ();

    fn design(&self) -> Design {
        if CALLS { Design::counting().with_calls() } else { Design::counting().with_migration() }
    }

    fn export(&self, touched: &mut bool, _: Obj, _: Id, _: &mut Cx<Self>) -> Out<()> {
        *touched = *self == Self::ForbidsTooLate;
        match self {
            Self::Parks => Out::Park,
            Self::Forbids | Self::ForbidsTooLate => Out::Forbid,
            _ => Out::Go(()),
        }
    }

    fn import(&self, _: &mut bool, _: Obj, _: Id, (): (), _: &mut Cx<Self>) {}

    fn why_pinned(&self, _: &bool, _: Obj, _: Here) -> Option<String> {
        (*self == Self::PinsAll).then(|| "it might be needed".into())
    }

    fn collected(&self, _: &mut bool, _: Obj, _: &mut Cx<Self>) {}

    fn is_blocked(&self, _: &bool, _: Obj, _: Here) -> bool {
        *self == Self::Blocks
    }

    fn emigrate(&self, _: &mut bool, _: Obj, _: Id, _: &mut Cx<Self>) {}
}

fn entry<const CALLS: bool>(name: &'static str) -> Entry<Collection<Naive<CALLS>>> {
    let variants = [
        ("pins-nothing", Naive::PinsNothing),
        ("pins-all", Naive::PinsAll),
        ("parks", Naive::Parks),
        ("blocks", Naive::Blocks),
        ("forbids", Naive::Forbids),
        ("forbids-too-late", Naive::ForbidsTooLate),
    ];
    let variants = variants.map(|(name, rules)| Variant::mutant(name, "", rules));
    Entry::new(name, "").bound(NODES, 2).bound(COPIES, 1).variants(variants)
}

fn catalog() -> Catalog {
    Catalog::new().with(entry::<true>("calling").bound(CALLS, 1)).with(entry::<false>("moving"))
}

fn check(setup: Setup) -> Report {
    catalog().check(&setup, &Search::default().max_states(500_000)).unwrap()
}

fn why(report: &Report, property: &str) -> String {
    report.property(property).unwrap().counterexample.as_ref().unwrap().why.clone()
}

/// Each step is "NODE action", or "NODE < message".
fn play(protocol: &str, variant: &str, bounds: &str, steps: &[&str]) -> Result<Replay, Error> {
    let steps = steps.iter().map(|step| {
        let (node, words) = step.split_once(' ').unwrap();
        let (verb, words) = words.strip_prefix("< ").map_or(("does", words), |it| ("receives", it));
        format!(r#"{{"node": {node}, "{verb}": "{words}"}}"#)
    });
    let steps = steps.collect::<Vec<_>>().join(",");
    catalog().replay(&Trace::from_json(&format!(
        r#"{{"format": 1, "protocol": "{protocol}", "variant": "{variant}",
            "bounds": {{{bounds}}}, "steps": [{steps}]}}"#
    ))?)
}

#[track_caller]
fn assert_tells(replay: Result<Replay, Error>, words: &str) {
    let story = replay.unwrap().to_string();
    assert!(story.contains(words), "{story}");
}

#[test]
fn a_fault_is_proved_by_a_chain_through_fields_across_nodes() {
    let steps = [
        "0 gives node 1 a reference to x",
        "1 < a reference",
        "1 stores x in y's field",
        "1 drops its reference to x",
        "1 gives node 2 a reference to y",
        "1 drops its reference to y",
        "2 < a reference",
        "0 drops its reference to x",
        "0 frees x",
    ];
    let bounds = r#""nodes": 3, "objects": 2, "copies": 2, "writes": 1"#;
    let chain = "violated at step 9: x was freed, but node 2's root -> y -> x.";
    assert_tells(play("calling", "pins-nothing", bounds, &steps), chain);
}

#[test]
fn a_leak_names_the_garbage_and_what_holds_it() {
    let report = check(Setup::new("calling").variant("pins-all"));
    let leak = "x is garbage, and is never freed: node 0 keeps it because it might be needed";
    assert!(why(&report, LIVENESS).ends_with(leak), "{}", why(&report, LIVENESS));
    assert_eq!(report.property(SAFETY).unwrap().verdict, Verdict::Holds);
}

#[test]
fn a_collector_cannot_pass_by_holding_the_program_back() {
    let parks = check(Setup::new("calling").variant("parks"));
    assert!(why(&parks, LIVENESS).contains("keeps a reference to x for node 1 parked for ever"));
    assert_eq!(parks.property(SAFETY).unwrap().verdict, Verdict::Holds);
    let blocks = check(Setup::new("calling").variant("blocks"));
    assert!(why(&blocks, LIVENESS).contains("node 0 waits for ever to use x"));
    let forbids = check(Setup::new("calling").variant("forbids"));
    assert_eq!(forbids.property("reference-copied").unwrap().verdict, Verdict::Unreached);
    let late = check(Setup::new("calling").variant("forbids-too-late"));
    assert!(why(&late, "no-model-error").contains("and then answered `Out::Forbid`"));
}

#[test]
fn each_kind_of_step_with_a_budget_has_a_witness_that_is_reached() {
    let busy = |name| Setup::new(name).bound("writes", 2).bound("allocs", 1);
    for (setup, own) in [(busy("calling"), "call-answered"), (busy("moving"), "object-migrated")] {
        let report = check(setup);
        for name in [own, "reference-copied", "reference-stored", "reference-loaded"] {
            assert_eq!(report.property(name).unwrap().verdict, Verdict::Reached, "{name}");
        }
    }
    let allocating = check(Setup::new("calling").bound("objects", 0).bound("allocs", 1));
    assert_eq!(allocating.property("object-allocated").unwrap().verdict, Verdict::Reached);
    assert!(allocating.property("reference-stored").is_none());
}

const GIVEN: [&str; 3] =
    ["0 gives node 1 a reference to x", "1 < a reference", "0 drops its reference to x"];

#[test]
fn a_call_keeps_its_object_live_until_it_is_answered() {
    let called = [&GIVEN[..], &["1 calls x", "1 drops its reference to x"]].concat();
    let then = |steps: &[&str]| play("calling", "pins-nothing", "", &[&called, steps].concat());
    assert_tells(then(&["0 frees x"]), "but a message in flight from node 1 to node 0 -> x");
    assert_tells(then(&["0 < node 1's call"]), "roots: {} -> {x}, serving:");
    let served = ["0 < node 1's call", "0 drops its reference to x"];
    assert!(then(&[&served[..], &["0 frees x"]].concat()).is_err());
    let answered = [&served[..], &["0 answers node 1's call 1 on x", "0 frees x"]].concat();
    assert_tells(then(&answered), "the run violates nothing");
}

#[test]
fn two_calls_can_be_out_and_each_can_carry_a_reference_both_ways() {
    let bounds = r#""objects": 2, "calls": 3, "allocs": 1"#;
    let two = [&GIVEN[..], &["1 calls x, passing y", "1 calls x"]].concat();
    let then = |steps: &[&str]| play("calling", "pins-all", bounds, &[&two, steps].concat());
    assert!(then(&["1 calls x"]).is_err());
    let round_trip = [
        "0 < node 1's call 1",
        "0 allocates an object",
        "0 answers node 1's call 1 on x, returning x2",
        "1 < the answer",
        "1 calls x2",
    ];
    assert_tells(then(&round_trip), "roots: {x, y} -> {x, x2, y}");
}

#[test]
fn a_migrating_object_takes_its_fields_along_and_is_no_root() {
    let bounds = r#""allocs": 1, "writes": 1"#;
    let stored =
        ["0 allocates an object", "0 stores x2 in x's field", "0 drops its reference to x2"];
    let then = |steps: &[&str]| play("moving", "pins-nothing", bounds, &[&stored, steps].concat());
    assert_tells(then(&["0 migrates x to node 1", "0 frees x2"]), "node 0's root -> x -> x2");
    let unrooted = ["0 drops its reference to x", "0 migrates x to node 1", "0 frees x2"];
    assert_tells(then(&unrooted), "the run violates nothing");
    let arrived = then(&["0 migrates x to node 1", "1 < the object x"]);
    assert_tells(arrived, "objects: {} -> {x holding x2}, stubs: {} -> {x2}");
}

#[test]
fn a_live_object_that_is_lost_as_it_migrates_is_a_fault() {
    let report = check(Setup::new("moving").variant("pins-all").lose(1).faulty(Faulty::All));
    assert_eq!(why(&report, SAFETY), "x was lost as it migrated, but node 0's root -> x");
}

#[test]
fn a_stub_outlasts_the_object_that_holds_it() {
    let bounds = r#""objects": 2, "writes": 1"#;
    let drops = ["1 drops its reference to x", "1 drops its reference to y"];
    let unused = [&GIVEN[..], &["1 stores x in y's field"], &drops].concat();
    let then = |steps: &[&str]| play("calling", "pins-nothing", bounds, &[&unused, steps].concat());
    assert!(then(&["1 collects its stub of x"]).is_err());
    assert!(then(&["1 frees y", "1 collects its stub of x"]).unwrap().as_expected());
}

#[test]
fn only_a_cycle_through_several_nodes_is_excused() {
    let local = ["0 stores x in x's field", "0 drops its reference to x"];
    assert_tells(
        play("calling", "pins-all", r#""writes": 1"#, &local),
        "x is garbage, and is never",
    );
    let spanning = [
        "0 gives node 1 a reference to x",
        "1 gives node 0 a reference to y",
        "0 < a reference",
        "1 < a reference",
        "0 stores y in x's field",
        "1 stores x in y's field",
        "0 drops its reference to x",
        "0 drops its reference to y",
        "1 drops its reference to x",
        "1 drops its reference to y",
    ];
    let excused =
        play("calling", "pins-all", r#""objects": 2, "copies": 2, "writes": 2"#, &spanning);
    assert_tells(excused, "the run violates nothing");
    let due = play("calling", "pins-all", r#""collect-cycles": 1"#, &spanning);
    assert_tells(due, "x is garbage on a cycle");
}

/// Its handlers treat all nodes alike, and it frees nothing. Only the truth asks it about proxies.
enum Partial {
    /// A node that was given the reference names a proxy, if it is node 1.
    Favours,
    Panics,
}

impl Protocol for Partial {
    type Node = Option<Id>;
    type Host = ();
    type Msg = ();
}

impl Collector for Partial {
    type Stamp = ();

    fn design(&self) -> Design {
        Design::default().without_local_collector()
    }

    fn export(&self, _: &mut Option<Id>, _: Obj, _: Id, _: &mut Cx<Self>) -> Out<()> {
        Out::Go(())
    }

    fn import(&self, me: &mut Option<Id>, _: Obj, _: Id, (): (), cx: &mut Cx<Self>) {
        *me = Some(cx.me());
    }

    fn proxy_at(&self, me: &Option<Id>, x: Obj, _: Here) -> Option<Obj> {
        (*me == Some(Id::node(1))).then_some(x)
    }

    fn proxy_in(&self, _: Obj, (): &()) -> Option<Obj> {
        assert!(!matches!(self, Self::Panics), "no proxy");
        None
    }
}

#[test]
fn what_only_the_truth_asks_of_a_collector_is_checked_too() {
    let check = |rules: Partial| {
        let entry = Entry::<Collection<Partial>>::new("it", "").bound(COPIES, 1);
        let catalog = Catalog::new().with(entry.variant(Variant::mutant("only", "", rules)));
        catalog.check(&Setup::new("it"), &Search::default().only(Only::Safety)).unwrap()
    };
    let said = check(Partial::Favours).to_string();
    assert!(said.contains("holds depends on the nodes' names"), "{said}");
    assert!(why(&check(Partial::Panics), "no-model-error").contains("no proxy"));
}

#[test]
fn an_object_that_migrates_to_a_node_that_crashes_dies_with_it_and_reports_say_so() {
    let json = |steps: &str| {
        format!(
            r#"{{"format": 1, "protocol": "moving", "variant": "pins-all", "faults": {{"crashes": 1}},
                "steps": [{steps}, {{"node": 0, "does": "learns that node 1 has crashed"}}]}}"#
        )
    };
    let [migrates, crashes] =
        [r#"{"node": 0, "does": "migrates x to node 1"}"#, r#"{"node": 1, "does": "crashes"}"#];
    for steps in [[migrates, crashes], [crashes, migrates]] {
        let replay = catalog().replay(&Trace::from_json(&json(&steps.join(","))).unwrap()).unwrap();
        assert_eq!(replay.violated().count(), 0, "{replay}");
    }
    let report = check(Setup::new("moving").bound("copies", 0).crashes(1)).to_string();
    assert!(
        report.contains("a crashed node's objects, and any that migrates to it, are gone"),
        "{report}"
    );
}
