//! The collector's properties, its variants and what is expected of them.

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::{ALLOCS, COPIES, Collection, OBJECTS, ROOTS, ROUNDS, WRITES};
use sexton_checker::{Entry, NODES, Network, Property, Variant};

use super::MarkSweep::{self, *};
use super::Repair::*;
use super::Site;
use crate::tracing::norcross::cache::{self, LocalCollector};
use crate::tracing::norcross::in_flight::entries_are_pending;

pub fn entry() -> Entry<Collection<MarkSweep>> {
    Entry::new("norcross-mark-sweep", "marking tasks, ended by task balancing")
        .source("Norcross, Morrison, Munro and Detmold 2003, §4")
        .network(Network::Fifo)
        .bound(WRITES, 1)
        .bound(ROUNDS, 2)
        .bound_under_faults(COPIES, 0)
        .property(entries_are_pending(|site: &Site| &site.table))
        .properties(cache::properties(|site: &Site| site.cache.as_ref()))
        .property(Property::requirement(
            "tasks-find-their-object",
            "an address task's address leads to the object that it names",
        ))
        .property(Property::step_witness(
            "task-held-back",
            "an address task reaches a site before its root task",
        ))
        .variants(sound_variants())
        .variants(unrepaired_variants())
        .variants(mutants())
}

/// Its heap has too few objects for one to move.
fn unmoving(variant: Variant<MarkSweep>) -> Variant<MarkSweep> {
    variant.without_witness("exported-object-moved")
}

/// Node 0 gets a second object, and nothing else happens but drops.
fn with_third_object(variant: Variant<MarkSweep>) -> Variant<MarkSweep> {
    variant.bound(OBJECTS, 3).bound(ROOTS, 2).bound(COPIES, 0).bound(WRITES, 0)
}

fn sound_variants() -> [Variant<MarkSweep>; 5] {
    let everywhere = |name, about, collector| {
        with_third_object(Variant::repair(name, about, Everywhere(collector)))
    };
    [
        unmoving(Variant::repair("homogeneous", "§4.1.2, with the repairs", Homogeneous))
            .on_each_network(Holds(89_213), Holds(84_369), UnsafeAndStuck)
            .under_faults(Stuck, UnsafeAndStuck, Stuck)
            .expect(Holds(1_866_702).at([(COPIES, 2), (WRITES, 2)]).heavy())
            .expect(Holds(559_725).at([(NODES, 3)]).heavy())
            .expect(Holds(128_329).at([(ROUNDS, 3)])),
        unmoving(Variant::repair(
            "heterogeneous",
            "§4.1.4, with the repairs; even sites copy, and odd ones compact",
            Heterogeneous,
        ))
        .expect(Holds(150_617))
        .expect(Holds(168_526).at([(COPIES, 0), (ALLOCS, 1)]))
        .expect(Holds(294_905).at([(NODES, 3), (WRITES, 0)])),
        everywhere(
            "semi-space",
            "heterogeneous, and every site copies (§4.1.6)",
            LocalCollector::SemiSpace,
        )
        .expect(Holds(317_624)),
        everywhere(
            "mark-compact",
            "heterogeneous, and every site compacts (§4.1.7)",
            LocalCollector::MarkCompact,
        )
        .expect(Holds(316_765)),
        unmoving(Variant::unstated(
            "stop-the-world",
            "the program is paused during a cycle, and new objects are not marked",
            StopTheWorld,
        ))
        .without_witness("task-held-back")
        .expect(Holds(42_236))
        .expect(Holds(119_112).at([(NODES, 3), (WRITES, 0)])),
    ]
}

fn unrepaired_variants() -> [Variant<MarkSweep>; 7] {
    let without = |name, about, repair| Variant::printed(name, about, Without(repair));
    [
        Variant::printed("printed", "§4.1.2, with none of the repairs", Printed)
            .without_witness("task-held-back")
            .bound(WRITES, 0)
            .expect(Unsafe),
        Variant::printed(
            "printed-heterogeneous",
            "§4.1.4, with none of the repairs",
            PrintedHeterogeneous,
        )
        .without_witness("task-held-back")
        .bound(WRITES, 0)
        .expect(Unsafe),
        without(
            "always-mark-new",
            "without repair 1: every new object is marked",
            MarkNewOnlyAfterRoots,
        )
        .bound(COPIES, 0)
        .bound(ALLOCS, 1)
        .expect(Unsafe),
        without(
            "forget-on-ack",
            "without repair 2: an acknowledgement removes its entry at once",
            KeepAcknowledged,
        )
        .bound(WRITES, 0)
        .expect(Unsafe),
        without(
            "ignore-arrivals",
            "without repair 3: nobody marks from an arriving address",
            TraceArrivals,
        )
        .bound(WRITES, 2)
        .expect(Unsafe),
        without(
            "tasks-in-order",
            "without repair 4: an address task may run before the root task",
            HoldTasks,
        )
        .without_witness("task-held-back")
        .bound(COPIES, 0)
        .bound(ROOTS, 3)
        .expect(Unsafe),
        Variant::unstated(
            "flag-new-entries",
            "without repair 5: only a new table entry gets its flags",
            Without(FlagAgain),
        )
        .bound(WRITES, 0)
        .expect(Unsafe),
    ]
    .map(unmoving)
}

fn mutants() -> [Variant<MarkSweep>; 4] {
    [
        unmoving(with_third_object(Variant::mutant(
            "sum-test",
            "marking ends when the counts' sum is zero",
            SumTest,
        )))
        .expect(Unsafe),
        unmoving(Variant::mutant(
            "no-in-flight-table",
            "no in-flight table: the race of §4.1",
            NoInFlightTable,
        ))
        .bound(WRITES, 0)
        .expect(Unsafe),
        unmoving(Variant::mutant("no-sweep-ack", "the next cycle may start at once", NoSweepAck))
            .bound(WRITES, 0)
            .expect(Unsafe),
        with_third_object(Variant::mutant(
            "stale-table",
            "a local collection moves objects, and leaves the table as it was",
            Everywhere(LocalCollector::Forgetful),
        ))
        .expect(Unsafe),
    ]
}
