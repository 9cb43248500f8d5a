//! The kinds of step that the workload has for a collector, and the hooks that those call.

use super::calls::{CALLS_BARE, CALLS_PASSING};
use super::design::{Assumption, Design};
use super::migration::MIGRATES;
use super::mutator::{ALLOCATES, GIVES, LOADS, STORES};
use super::witnesses::COPIED_BY_THIRD_PARTY;
use crate::problem::traffic::SECOND_ROUND;
use crate::rules::{Evidence, StepKind, Workload};

const THIRD_PARTY: StepKind = StepKind {
    about: "copies between third parties (--nodes 3 --copies 2)",
    evidence: Evidence::Case(COPIED_BY_THIRD_PARTY),
};

pub(super) fn of(design: Design) -> Workload {
    let Design { has_calls, has_migration, traces, .. } = design;
    let has_arguments = has_calls && !design.assumes(Assumption::CallsAreFetches);
    let steps = [
        (true, StepKind::action("copies (--copies)", GIVES)),
        (!design.assumes(Assumption::OnlyOwnersCopy), THIRD_PARTY),
        (true, StepKind::action("stores (--writes)", STORES)),
        (true, StepKind::action("loads (--writes 2)", LOADS)),
        (true, StepKind::action("allocations (--allocs)", ALLOCATES)),
        (has_calls, StepKind::action("calls (--calls)", CALLS_BARE)),
        (has_arguments, StepKind::action("calls that pass a reference (--calls)", CALLS_PASSING)),
        (has_migration, StepKind::action("migrations (--migrations)", MIGRATES)),
        (traces, SECOND_ROUND),
    ];
    let hooks: [(_, &[_]); 4] = [
        (true, &["export", "import", "writes", "created"]),
        (design.has_local_collector(), &["collected", "freed"]),
        (has_calls, &["calls", "serves", "answers", "answered"]),
        (has_migration, &["emigrate", "immigrate"]),
    ];
    Workload {
        steps: steps.into_iter().filter_map(|(has, kind)| has.then_some(kind)).collect(),
        hooks: hooks.into_iter().filter(|&(has, _)| has).flat_map(|(_, it)| it).copied().collect(),
    }
}
