//! The collector's properties, its variants and what is expected of them.

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::{ALLOCS, COPIES, Collection, OBJECTS, ROOTS, ROUNDS, WRITES};
use sexton_checker::{Entry, NODES, Network, Property, Protocol, System, Variant};

use super::KamadaGc::{self, *};
use super::{DELAY, LOCAL_COLLECTIONS, Msg};
use crate::termination::wtc::{self, Share, WEIGHT};

type Whole<'a> = System<'a, Collection<KamadaGc>>;

fn weight_is_conserved(system: &Whole) -> bool {
    let in_flight = system.in_flight().filter_map(|sent| match *sent.msg.control()? {
        Msg::Start(Share(weight))
        | Msg::Mark(_, Share(weight))
        | Msg::Report { weight, .. }
        | Msg::Weight(wtc::Msg::Return(weight) | wtc::Msg::Supply(weight)) => Some(weight),
        _ => None,
    });
    let held = system.nodes().map(|node| node.wtc.weight());
    held.chain(in_flight).sum::<u32>() == system.host().wtc.lent()
}

/// What the handlers of a round name, with message counting.
pub fn properties_of_round<P: Protocol>() -> [Property<P>; 6] {
    [
        Property::requirement("returned-was-lent", "the host gets back only weight that it lent"),
        Property::step_witness(
            "ran-out-of-weight",
            "a node must send a mark, and has too little weight",
        ),
        Property::step_witness("joined-by-mark", "a mark reaches a node before the host's word"),
        Property::step_witness(
            "early-new-message",
            "a new message reaches a node that has not joined",
        ),
        Property::step_witness("late-old-message", "an old message reaches a node that has joined"),
        Property::step_witness(
            "old-message-after-return",
            "an old message reaches a node that has returned its weight",
        ),
    ]
}

pub fn entry() -> Entry<Collection<KamadaGc>> {
    Entry::new("kamada-gc", "concurrent marking of a snapshot, ended by weights")
        .source("Kamada, Matsuoka and Yonezawa 1994, §3 to §6")
        // As many marks as in Table 1: see the protocol's page.
        .bound(OBJECTS.at_scale_growing(110_000, 90, 1_000_000), 2)
        .bound(ROOTS.at_scale_growing(11_000, 9, 1_000_000), 1)
        .bound(WEIGHT, 2)
        .bound(LOCAL_COLLECTIONS, None)
        .bound(DELAY, 8)
        .bound_under_faults(COPIES, 0)
        .property(Property::invariant(
            "weight-conserved",
            "nodes and messages hold exactly the weight that the host has lent",
            weight_is_conserved,
        ))
        .properties(properties_of_round())
        .property(Property::step_witness(
            "joined-by-marker",
            "a marker reaches a node before the host's word",
        ))
        .property(Property::step_witness(
            "local-collection-in-round",
            "a local collection frees an object during a round",
        ))
        .variants(counting_variants().map(|variant| variant.without_witness("joined-by-marker")))
        .variant(bulldozing())
}

fn bulldozing() -> Variant<KamadaGc> {
    Variant::printed("bulldozing", "markers on a mesh in place of message counting", Bulldozing)
        .network(Network::Fifo)
        .without_witnesses(["early-new-message", "late-old-message", "old-message-after-return"])
        .expect(Holds(1))
}

fn counting_variants() -> [Variant<KamadaGc>; 12] {
    [
        Variant::repair(
            "repaired",
            "message counting, with the rules that the paper leaves open",
            Repaired,
        )
        .expect(Holds(1)),
        Variant::printed(
            "barrier-free",
            "no write barrier: a node marks all that it can reach before its program goes on",
            BarrierFree,
        )
        .expect(Holds(1)),
        Variant::printed(
            "separate-reports",
            "weight and receipts go in separate messages",
            SeparateReports,
        )
        .expect(Holds(1)),
        Variant::printed(
            "prompt-return",
            "a node reports in the step that leaves it nothing to mark",
            PromptReturn,
        )
        .expect(Holds(1)),
        Variant::mutant("no-barrier", "the write barrier is left out", NoBarrier)
            .bound(COPIES, 0)
            .bound(WRITES, 2)
            .expect(Unsafe),
        Variant::mutant(
            "ignore-old-messages",
            "nobody marks from an old message: Figure 2's race",
            IgnoreOldMessages,
        )
        .expect(Unsafe),
        Variant::mutant(
            "zero-weight-marks",
            "a node with too little weight sends marks with none",
            ZeroWeightMarks,
        )
        .expect(Unsafe),
        Variant::unstated(
            "latched-weight",
            "the host remembers that all weight was once home",
            LatchedWeight,
        )
        .expect(Unsafe),
        Variant::unstated(
            "no-round-ack",
            "the next round starts without acknowledgements",
            NoRoundAck,
        )
        .bound(COPIES, 0)
        .bound(ROUNDS, 2)
        .expect(Unsafe),
        Variant::printed(
            "local-gc-mid-round",
            "a local collection uses the export set that the round has reset",
            LocalGcMidRound,
        )
        .expect(Unsafe),
        Variant::mutant(
            "allocate-white",
            "what is allocated during a round is not marked",
            AllocateWhite,
        )
        .bound(COPIES, 0)
        .bound(ALLOCS, 1)
        .expect(Unsafe),
        Variant::mutant(
            "exports-as-roots",
            "a round marks from the export sets too",
            ExportsAsRoots,
        )
        .expect(Stuck),
    ]
}
