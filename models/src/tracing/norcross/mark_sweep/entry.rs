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
        .bound(ROUNDS, 2)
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
        .variants(variants())
}

fn variants() -> Vec<Variant<MarkSweep>> {
    vec![
        Variant::repair("homogeneous", "§4.1.2, with the repairs", Homogeneous).expect(Holds(1)),
        Variant::repair(
            "heterogeneous",
            "§4.1.4, with the repairs; even sites copy, and odd ones compact",
            Heterogeneous,
        )
        .expect(Holds(1)),
        Variant::repair(
            "semi-space",
            "heterogeneous, and every site copies (§4.1.6)",
            Everywhere(LocalCollector::SemiSpace),
        )
        .expect(Holds(1)),
        Variant::repair(
            "mark-compact",
            "heterogeneous, and every site compacts (§4.1.7)",
            Everywhere(LocalCollector::MarkCompact),
        )
        .expect(Holds(1)),
        Variant::unstated(
            "stop-the-world",
            "no repairs, but the program is paused during a cycle",
            StopTheWorld,
        )
        .expect(Holds(1)),
        Variant::printed("printed", "§4.1.2, with none of the repairs", Printed).expect(Unsafe),
        Variant::printed(
            "printed-heterogeneous",
            "§4.1.4, with none of the repairs",
            PrintedHeterogeneous,
        )
        .expect(Unsafe),
        Variant::printed(
            "always-mark-new",
            "without repair 1: every new object is marked",
            Without(MarkNewOnlyAfterRoots),
        )
        .expect(Unsafe),
        Variant::printed(
            "forget-on-ack",
            "without repair 2: an acknowledgement removes its entry at once",
            Without(KeepAcknowledged),
        )
        .expect(Unsafe),
        Variant::printed(
            "ignore-arrivals",
            "without repair 3: nobody marks from an arriving address",
            Without(TraceArrivals),
        )
        .expect(Unsafe),
        Variant::printed(
            "tasks-in-order",
            "without repair 4: an address task may run before the root task",
            Without(HoldTasks),
        )
        .expect(Unsafe),
        Variant::printed(
            "flag-new-entries",
            "without repair 5: only a new table entry gets its flags",
            Without(FlagAgain),
        )
        .expect(Unsafe),
        Variant::mutant("sum-test", "marking ends when the counts' sum is zero", SumTest)
            .expect(Unsafe),
        Variant::mutant(
            "no-in-flight-table",
            "no in-flight table: the race of §4.1",
            NoInFlightTable,
        )
        .expect(Unsafe),
        Variant::mutant("no-sweep-ack", "the next cycle may start at once", NoSweepAck)
            .expect(Unsafe),
        Variant::mutant(
            "stale-table",
            "a local collection moves objects, and leaves the table as it was",
            Everywhere(LocalCollector::Forgetful),
        )
        .expect(Unsafe),
    ]
}
