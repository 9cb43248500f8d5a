//! The collector's barriers, its properties, its variants and what is expected of them.

use std::collections::BTreeSet;

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::{COPIES, Collection, FIELDS, OBJECTS, ROUNDS, WRITES};
use sexton_checker::{Entry, Id, NODES, Obj, Property, System, Variant};

use super::Msg::{FixUp, Mark, Reply};
use super::{Address, BARRIER, FAN_OUT, LONGEST_DELAY, PAPER, Pie64, Stage};

type Whole<'a> = System<'a, Collection<Pie64>>;

/// Whether every node has come as far as this one, or has passed the barrier already.
fn all_have_come(system: &Whole, me: Id, (): &()) -> bool {
    let own = system.node(me).stage;
    system.nodes().all(|other| match own {
        Stage::Running => other.stage == Stage::Running,
        Stage::Stopped | Stage::Marking => other.stage != Stage::Running,
        Stage::Marked => matches!(other.stage, Stage::Marked | Stage::Compacted),
        Stage::Compacted => matches!(other.stage, Stage::Compacted | Stage::Running),
    })
}

/// The barrier, and also a wait: for the program's messages before marking, and for the new
/// addresses before resuming.
fn all_has_arrived(system: &Whole, me: Id, (): &()) -> bool {
    let is_awaited = |msg| match system.node(me).stage {
        Stage::Compacted => matches!(msg, Some(&FixUp(..))),
        _ => msg.is_none(),
    };
    all_have_come(system, me, &()) && !system.in_flight().any(|sent| is_awaited(sent.msg.control()))
}

/// Each address that a running program can use, in a root, a field or a message, leads to the right
/// object.
fn pointers_are_right(system: &Whole) -> bool {
    let names = |x: Obj, address: Address| system.node(x.home()).object_at(address) == Some(x);
    let running = || system.nodes().filter(|node| node.stage == Stage::Running);
    let are_right = running().all(|node| {
        let heap = node.heap();
        let mut held = heap.roots().chain(heap.objects().flat_map(|x| heap.children(x)));
        held.all(|x| names(x, node.address(x)))
    });
    are_right && system.in_flight().flat_map(|sent| sent.msg.stamps()).all(|(x, &at)| names(x, at))
}

/// Each pointer accounts for at most one mark, reply or link of the tree, so the space is known in
/// advance. Each address that has to be sent back is for a remote pointer.
fn space_is_bounded(system: &Whole) -> bool {
    let tasks = system.in_flight().filter_map(|sent| match *sent.msg.control()? {
        Mark(_, _, pointer) => Some((sent.from, pointer)),
        Reply(pointer) => Some((sent.to, pointer)),
        _ => None,
    });
    let branches = || system.nodes().flat_map(|node| node.tree.values());
    let mut referrers = system.nodes().flat_map(|node| &node.referrers);
    let mut used = BTreeSet::new();
    tasks.chain(branches().filter_map(|branch| branch.parent)).all(|pointer| used.insert(pointer))
        && branches().all(|branch| branch.unanswered <= system.bounds()[FAN_OUT])
        && referrers.all(|(x, referrer)| system.node(*referrer).addresses.contains_key(x))
}

pub fn entry() -> Entry<Collection<Pie64>> {
    Entry::new("pie64", "a marking tree with no master, then compaction")
        .source("Xu, Shimada, Koike and Tanaka")
        .bound(OBJECTS.at_scale_growing(0, 40, 1_000_000), 3)
        .bound(FAN_OUT, 2)
        .ideal_guard(
            BARRIER,
            "a node goes on to its next stage only once every node has finished this one",
            all_have_come,
        )
        .ideal_guard(
            LONGEST_DELAY,
            "the same, and only once the program's messages, or the new addresses, have arrived",
            all_has_arrived,
        )
        .property(Property::invariant(
            "pointers-are-right",
            "each pointer that a running program can use names the object that it always named",
            pointers_are_right,
        ))
        .property(Property::invariant(
            "marking-space-bounded",
            "each pointer has at most one mark, reply or link \
             of the tree, and each remote one a new address",
            space_is_bounded,
        ))
        .property(Property::requirement(
            "marks-find-their-object",
            "a mark's address is that of its object",
        ))
        .property(Property::step_witness(
            "mark-within-tree",
            "a mark reaches an object that still awaits a reply",
        ))
        .property(Property::step_witness(
            "remote-target-moved",
            "compaction moves an object that another node points to",
        ))
        .bound_under_faults(OBJECTS, 2)
        .variants(variants())
}

fn variants() -> [Variant<Pie64>; 5] {
    [
        Variant::printed("paper", "an object replies once its children have", PAPER)
            .bound(WRITES, 1)
            .on_each_network(Holds(146_233), Holds(140_605), Holds(154_554))
            .under_faults(Stuck, UnsafeAndStuck, Stuck)
            // The round ends with a pointer that was never fixed up, and the next marks through it.
            .expect(UnsafeAndStuck.at([(ROUNDS, 2)]).lose(1))
            .expect(Holds(237_236).at([(ROUNDS, 2)]))
            .expect(Holds(754_136).at([(NODES, 3)]).excusing(["remote-target-moved"]))
            .expect(
                Holds(339_732).at([(OBJECTS, 2), (FIELDS, 2)]).excusing(["remote-target-moved"]),
            )
            .expect(
                Holds(123_572)
                    .at([(OBJECTS, 2), (FIELDS, 2), (FAN_OUT, 1)])
                    .excusing(["remote-target-moved"]),
            ),
        Variant::mutant(
            "early-reply",
            "an object replies before its children have",
            Pie64 { waits_for_children: false, ..PAPER },
        )
        .expect(Unsafe),
        Variant::mutant(
            "no-fix-up",
            "no new addresses are sent",
            Pie64 { sends_addresses: false, ..PAPER },
        )
        .bound(COPIES, 0)
        .bound(ROUNDS, 2)
        .expect(Unsafe),
        Variant::mutant(
            "no-wait",
            "marking starts with the program's messages still in flight",
            Pie64 { waits_for_messages: false, ..PAPER },
        )
        .expect(Unsafe),
        Variant::mutant(
            "late-mark",
            "an object is marked only when it replies",
            Pie64 { marks_on_arrival: false, ..PAPER },
        )
        .without_witnesses(["mark-within-tree", "remote-target-moved"])
        .expect(Stuck),
    ]
}
