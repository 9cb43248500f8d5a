//! The collector's properties, its variants and what is expected of them.

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::{ALLOCS, COPIES, Collection, OBJECTS, ROOTS, ROUNDS, WRITES};
use sexton_checker::{Entry, NODES, Network, Property, System, Variant};

use super::Generational::{self, *};
use super::{Site, TENURE};
use crate::tracing::norcross::cache;
use crate::tracing::norcross::in_flight::entries_are_pending;

/// Between collections, that is. Promotion changes generations at one site after another.
fn old_to_young_is_remembered(system: &System<Collection<Generational>>) -> bool {
    let is_young = |x: &sexton_checker::Obj| system.node(x.home()).young.contains_key(x);
    system.nodes().filter(|site| !site.paused).all(|site| {
        let old = site.heap().objects().filter(|x| !is_young(x));
        old.flat_map(|x| site.heap().children(x))
            .filter(is_young)
            .all(|x| site.remembered.contains(&x))
    })
}

pub fn entry() -> Entry<Collection<Generational>> {
    Entry::new(
        "norcross-generational",
        "a young generation that spans the sites, with the program paused",
    )
    .source("Norcross, Morrison, Munro and Detmold 2003, §5")
    .network(Network::Fifo)
    .bound(ROUNDS, 2)
    .bound(TENURE, 1)
    .property(Property::invariant(
        "remembered-sets-are-whole",
        "a site whose program runs remembers each young object that one of its old ones refers to",
        old_to_young_is_remembered,
    ))
    .property(entries_are_pending(|site: &Site| &site.table))
    .properties(cache::properties(|site: &Site| site.cache.as_ref()))
    .property(Property::step_witness(
        "young-object-remembered",
        "an object enters a remembered set",
    ))
    .property(Property::step_witness(
        "stale-generation",
        "a site sends an address task for an object that it wrongly takes for young",
    ))
    .variants(variants())
}

fn variants() -> [Variant<Generational>; 5] {
    [
        Variant::unstated("homogeneous", "§5.2; a paused site acknowledges nothing", Homogeneous)
            .expect(Holds(1)),
        Variant::unstated("heterogeneous", "§5.4, with the local collector of §5.6", Heterogeneous)
            .expect(Holds(1)),
        Variant::unstated(
            "ack-while-paused",
            "a paused site acknowledges an address on receipt",
            AckWhilePaused,
        )
        .expect(Unsafe),
        Variant::unstated(
            "first-export-only",
            "heterogeneous; only a new table entry becomes a distributed root",
            FirstExportOnly,
        )
        .expect(Unsafe),
        Variant::mutant("no-remset", "no remembered sets", NoRemset).expect(Unsafe),
    ]
}
