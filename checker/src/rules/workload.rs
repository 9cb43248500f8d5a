//! What a built-in problem says of its workload, so that a report can tell what was left untried.

use crate::actor::Bound;

#[derive(Clone)]
pub(crate) struct Workload {
    pub steps: Vec<StepKind>,
    /// The protocol's handlers that those steps call.
    pub hooks: Vec<&'static str>,
}

/// A kind of step that the protocol can meet.
#[derive(Clone, Copy)]
pub(crate) struct StepKind {
    /// With the flags that allow it: "allocations (--allocs)".
    pub about: &'static str,
    pub evidence: Evidence,
}

/// What shows that a search took a kind of step.
#[derive(Clone, Copy)]
pub(crate) enum Evidence {
    /// The workload took the action of this name.
    Action(&'static str),
    /// It [met the case](crate::Cx::meets_case) of this name.
    Case(&'static str),
    /// Liveness makes every run use the bound up, and the bound is at least this.
    AtLeast(Bound, u32),
}

impl StepKind {
    pub const fn action(about: &'static str, name: &'static str) -> Self {
        Self { about, evidence: Evidence::Action(name) }
    }
}
