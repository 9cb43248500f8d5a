//! Witnesses that the workload took each kind of step that its bounds allow.

use super::bounds::{ALLOCS, CALLS, COPIES, MIGRATIONS, OBJECTS, WRITES};
use super::design::{Assumption, Design};
use super::wire::Outgoing;
use crate::actor::{AssertionKind, Bound, Bounds, Cx, NODES, Protocol};
use crate::heap::Heap;
use crate::ids::Obj;
use crate::problem::traffic::ROUNDS;
use crate::rules::PropertyDef;

pub(crate) const SAFETY: &str = "no-live-object-freed";
pub(super) const LIVENESS: &str = "garbage-eventually-freed";

const COPIED: &str = "reference-copied";
const COPIED_TO_HOLDER: &str = "copied-to-holder";
const COPIED_TO_OWNER: &str = "copied-to-owner";
pub(super) const COPIED_BY_THIRD_PARTY: &str = "copied-between-third-parties";
pub(super) const STORED: &str = "reference-stored";
pub(super) const LOADED: &str = "reference-loaded";
pub(super) const ALLOCATED: &str = "object-allocated";
pub(super) const ANSWERED: &str = "call-answered";
pub(super) const MIGRATED: &str = "object-migrated";
pub(super) const FREED: &str = "object-freed";
pub(super) const DUE_FREED: &str = "due-garbage-freed";
pub(super) const CYCLE_FREED: &str = "spanning-cycle-freed";

const NEVER_COPIED: &str = "No copy was allowed: is there a root that is not blocked, and does `export` ever answer `Out::Go`?";
const NEVER_PASSED_ON: &str =
    "If the collector forbids such copies by design, declare `Assumption::OnlyOwnersCopy`.";
const NEVER_DUE: &str = "No garbage fell due: are there as many --rounds as the collector needs, and does it spare less than everything?";

/// The least bounds with which a witness is asked for.
type Needs = &'static [(Bound, u32)];

/// Each witness, and what it shows.
const ALL: [(&str, &str, Needs); 12] = [
    (COPIED, "a node is given a reference", &[(NODES, 2), (COPIES, 1)]),
    (COPIED_TO_HOLDER, "a node is given a reference that it has already", TWO_COPIES),
    (COPIED_TO_OWNER, "a reference comes back to its object's owner", TWO_COPIES),
    (
        COPIED_BY_THIRD_PARTY,
        "a reference passes between two nodes that do not own its object",
        &[(NODES, 3), (COPIES, 2)],
    ),
    (STORED, "a reference is stored in a field", &[(WRITES, 1)]),
    (LOADED, "a reference is loaded from a field", &[(WRITES, 2)]),
    (ALLOCATED, "an object is allocated", &[(ALLOCS, 1)]),
    (ANSWERED, "a call is made and answered", &[(CALLS, 1)]),
    (MIGRATED, "an object moves to another node", &[(MIGRATIONS, 1)]),
    (FREED, "an object is freed", &[]),
    (DUE_FREED, "garbage falls due, and is freed", &[(ROUNDS, 1)]),
    (
        CYCLE_FREED,
        "garbage on a cycle through several nodes is freed",
        &[(NODES, 2), (OBJECTS, 2), (ROUNDS, 1)],
    ),
];
const TWO_COPIES: Needs = &[(NODES, 2), (COPIES, 2)];

fn is_asked_for(name: &str, bounds: &Bounds) -> bool {
    let is_met = |&(bound, least): &(Bound, u32)| bounds.get(bound) >= Some(least);
    ALL.iter().any(|(known, _, least)| *known == name && least.iter().all(is_met))
}

pub(super) fn of_steps(design: Design, bounds: &Bounds) -> impl Iterator<Item = PropertyDef> {
    let asked = ALL.into_iter().filter(move |&(name, ..)| {
        is_asked_for(name, bounds)
            && !(name == COPIED_BY_THIRD_PARTY && design.assumes(Assumption::OnlyOwnersCopy))
    });
    asked.map(|(name, about, _)| {
        let (needed_by, hint): (&[_], _) = match name {
            COPIED => (&[SAFETY, LIVENESS], Some(NEVER_COPIED)),
            COPIED_BY_THIRD_PARTY => (&[SAFETY], Some(NEVER_PASSED_ON)),
            FREED => (&[SAFETY, LIVENESS], None),
            DUE_FREED => (&[LIVENESS], Some(NEVER_DUE)),
            _ => (&[], None),
        };
        let mut witness = PropertyDef::asserted(name, about, AssertionKind::Witness);
        (witness.info.hint, witness.info.is_quiet) = (hint, name == DUE_FREED);
        witness.needed_by(needed_by)
    })
}

/// Reaches a witness, if the bounds ask for it.
pub(super) fn reach<P: Protocol>(name: &'static str, cx: &mut Cx<P>) {
    if is_asked_for(name, cx.bounds()) {
        cx.witness(name);
    }
}

/// A reference is leaving the node that has `heap`.
pub(super) fn reach_by_sending<P: Protocol>(
    heap: &Heap,
    Outgoing { x, to, .. }: Outgoing,
    design: Design,
    cx: &mut Cx<P>,
) {
    let is_third_party = !heap.owns(x) && ![cx.me(), to].contains(&x.home());
    if is_third_party && !design.assumes(Assumption::OnlyOwnersCopy) {
        cx.meets_case(COPIED_BY_THIRD_PARTY);
        reach(COPIED_BY_THIRD_PARTY, cx);
    }
}

/// A reference to `x` is about to arrive in `heap`.
pub(super) fn reach_by_gift<P: Protocol>(heap: &Heap, x: Obj, cx: &mut Cx<P>) {
    reach(COPIED, cx);
    if heap.has_stub(x) || (heap.has_root(x) && !heap.owns(x)) {
        reach(COPIED_TO_HOLDER, cx);
    }
    if heap.owns(x) {
        reach(COPIED_TO_OWNER, cx);
    }
}
