//! What a crash does, and what each problem makes of one. The random systems have crashes too.

use sexton_checker::termination::{Detector, Out, Termination};
use sexton_checker::{
    Bounds, Cx, Entry, HOST, Id, Problem, Property, Protocol, Setup, Start, System, Variant,
    Verdict,
};

use crate::toy::{Toy, check_with, comes_to, counterexample, pair, setup, verdict};

const NODE: Id = Id::node(0);

#[test]
fn a_loop_whose_messages_vanish_is_still_a_loop() {
    // Each ping that arrives counts, so only those that vanish are on a loop.
    let pinger = pair(
        |_, cx| {
            if cx.assuming("quiet").must("pings") {
                cx.send(NODE, 0);
            }
        },
        |pings, _, _| *pings += 1,
    );
    let is_quiet = |system: &System<Toy>, _, (): &()| {
        system.in_flight().next().is_none() && *system.node(NODE) == 0
    };
    let pinged = Property::eventually("pinged", "", |it: &System<Toy>| *it.node(NODE) == 1);
    let entry = pinger.ideal_guard("quiet", "", is_quiet).property(pinged);
    let report = check_with(entry, &setup().crashes(1));
    assert_eq!(counterexample(&report, "pinged").loop_steps, Some(1));
}

#[test]
fn an_actor_knows_of_a_crash_only_once_it_is_told_and_is_told_in_the_end() {
    let mourner = || {
        let acts = |host: &mut u32, cx: &mut Cx<Toy>| {
            if cx.knows_of_crash(NODE) && cx.must("mourns") {
                *host = 1;
            }
        };
        pair(acts, |_, _, _| {})
    };
    let has_crashed = |system: &System<Toy>| system.has_crashed(NODE);
    let entry = mourner()
        .property(Property::leads_to("mourned", "", has_crashed, |it| *it.host() == 1))
        .property(Property::safety("no-grief", "", |it: &System<Toy>| *it.host() == 0));
    let report = check_with(entry, &setup().crashes(1));
    assert_eq!(verdict(&report, "mourned"), Verdict::Holds);
    assert_eq!(counterexample(&report, "no-grief").steps, 3);

    let without_a_crash = check_with(mourner().property(comes_to(1)), &setup().crashes(1));
    assert_eq!(counterexample(&without_a_crash, "arrives").steps, 0);
}

/// No work is sent. The host waits for each node's report or, if it is `self.0`, for its death.
struct RollCall(bool);

type Present = std::collections::BTreeSet<Id>;

fn tick_off(present: &mut Present, node: Id, cx: &mut Cx<RollCall>) {
    present.insert(node);
    if present.len() == cx.nodes().len() {
        cx.announce();
    }
}

impl Protocol for RollCall {
    type Node = ();
    type Host = Present;
    type Msg = ();

    fn at_host(&self, present: &mut Present, from: Id, (): (), cx: &mut Cx<Self>) {
        tick_off(present, from, cx);
    }

    fn host_learns_of_crash(&self, present: &mut Present, dead: Id, cx: &mut Cx<Self>) {
        if self.0 {
            tick_off(present, dead, cx);
        }
    }
}

impl Detector for RollCall {
    type Stamp = ();

    fn send(&self, (): &mut (), _: Id, _: &mut Cx<Self>) -> Out<()> {
        Out::Forbid
    }

    fn receive(&self, (): &mut (), _: Id, (): (), _: &mut Cx<Self>) {}

    fn idle(&self, (): &mut (), cx: &mut Cx<Self>) {
        cx.send(HOST, ());
    }
}

fn roll_call(heeds_crashes: bool) -> Entry<Termination<RollCall>> {
    Entry::new("it", "").variant(Variant::printed("only", "", RollCall(heeds_crashes)))
}

#[test]
fn a_crashed_node_counts_as_idle() {
    let setup = Setup::new("it").crashes(2).bound("sends", 0);
    assert_eq!(check_with(roll_call(true), &setup).verdict, Verdict::Holds);
    let heedless = check_with(roll_call(false), &setup);
    let why = &counterexample(&heedless, "eventually-announced").why;
    assert!(why.contains("all work has ended, but termination is never announced"), "{why}");
}

/// Three starts, and a host whose state reads as `()` does.
struct Boxed;

impl Protocol for Boxed {
    type Node = u8;
    type Host = Box<()>;
    type Msg = ();

    fn host_learns_of_crash(&self, _: &mut Box<()>, _: Id, cx: &mut Cx<Self>) {
        cx.witness("host-told");
    }
}

impl Problem for Boxed {
    const NAME: &'static str = "boxed";

    fn bounds() -> Bounds {
        Bounds::default()
    }

    fn starts(&self, _: &Bounds) -> Vec<Start<Self>> {
        (0..3).map(|first| Start::new(Box::new(()), vec![first, 0])).collect()
    }

    fn properties(&self, _: &Bounds) -> Vec<Property<Self>> {
        vec![Property::step_witness("host-told", "")]
    }
}

fn boxed() -> Entry<Boxed> {
    Entry::new("toy", "").variant(Variant::printed("only", "", Boxed))
}

#[test]
fn a_host_hears_of_a_crash_unless_its_type_is_the_unit() {
    assert_eq!(verdict(&check_with(boxed(), &setup().crashes(1)), "host-told"), Verdict::Reached);
}

#[test]
fn starts_that_a_state_bound_drops_are_counted() {
    let report = check_with(boxed().state_bound("zero", "", |it| *it.node(NODE) == 0), &setup());
    assert!(report.starts_cut_off == 2 && report.to_string().contains("and 2 starts."), "{report}");
}
