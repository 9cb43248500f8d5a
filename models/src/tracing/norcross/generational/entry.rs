//! The collector's properties, its variants and what is expected of them.

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::{ALLOCS, COPIES, Collection, ROUNDS, WRITES};
use sexton_checker::{Entry, NODES, Network, Obj, Property, System, Variant};

use super::{Generational, HOMOGENEOUS, Site, TENURE};
use crate::tracing::norcross::cache;
use crate::tracing::norcross::in_flight::entries_are_pending;

/// Only sites whose program runs are checked, since promotion changes generations at one site after
/// another.
fn old_to_young_is_remembered(system: &System<Collection<Generational>>) -> bool {
    let is_young = |x: &Obj| system.node(x.home()).young.contains_key(x);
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
    .bound(WRITES, 1)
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
    .bound_under_faults(COPIES, 0)
    .variants(variants())
}

fn variants() -> [Variant<Generational>; 5] {
    // These two witnesses need a third node, or a third object.
    let small = |variant: Variant<_>| {
        variant.without_witnesses(["stale-generation", "exported-object-moved"])
    };
    [
        small(Variant::unstated(
            "homogeneous",
            "§5.2; a paused site acknowledges nothing",
            HOMOGENEOUS,
        ))
        .expect(Holds(38_313).on(Network::Mailbox))
        .expect(Holds(37_960))
        .under_faults(Stuck, UnsafeAndStuck, Stuck)
        // The order to resume arrives after the next order to pause.
        .expect(Unsafe.on(Network::Unordered).at([(COPIES, 0), (ALLOCS, 1)]))
        .expect(Holds(732_806).at([(ALLOCS, 1)]).heavy())
        .expect(Holds(143_441).at([(NODES, 3), (WRITES, 0)]))
        .expect(Holds(59_127).at([(ROUNDS, 3), (TENURE, 2)])),
        Variant::unstated(
            "heterogeneous",
            "§5.4, with the local collector of §5.6",
            Generational { heterogeneous: true, ..HOMOGENEOUS },
        )
        .without_witness("stale-generation")
        .bound(COPIES, 0)
        .bound(ALLOCS, 1)
        .expect(Holds(241_929))
        .expect(Holds(1_964_671).at([(COPIES, 1)]).heavy())
        .expect(
            Holds(134_766)
                .at([(COPIES, 1), (ALLOCS, 0), (ROUNDS, 3), (TENURE, 2)])
                .excusing(["exported-object-moved"]),
        ),
        Variant::unstated(
            "ack-while-paused",
            "a paused site acknowledges an address on receipt",
            Generational { defers_acks: false, ..HOMOGENEOUS },
        )
        .without_witnesses(["exported-object-moved", "young-object-remembered"])
        .bound(NODES, 3)
        .bound(WRITES, 0)
        .expect(Unsafe),
        small(Variant::unstated(
            "first-export-only",
            "heterogeneous; only a new table entry becomes a distributed root",
            Generational { heterogeneous: true, exports_again: false, ..HOMOGENEOUS },
        ))
        .without_witness("young-object-remembered")
        .bound(WRITES, 0)
        .expect(Unsafe),
        small(Variant::mutant(
            "no-remset",
            "no remembered sets",
            Generational { remembered_sets: false, ..HOMOGENEOUS },
        ))
        .without_witness("young-object-remembered")
        .bound(COPIES, 0)
        .bound(ALLOCS, 1)
        .expect(Unsafe),
    ]
}
