//! A model's state graph, as each pass of a search walks it.
//!
//! No type of a protocol's shows here, so the passes and stateright's checkers are compiled once
//! for each engine, and not again for every protocol in a catalog.

use std::hash::{BuildHasher, Hash};

use crate::error::Error;
use crate::problem::{PropertyId, PropertySet};
use crate::system::{ModelError, Outline, Standing};
use crate::trace::{Path, Replay, Trace};

/// A system state, as one of the engines holds it.
pub(super) trait Point: Clone + Hash + PartialEq + Send + Sync + 'static {
    /// Whether the search may drop a successor that it has seen lately, before stateright does.
    const FILTERS_REPEATS: bool;
}

pub(super) trait Space<State>: Send + Sync {
    fn outline(&self) -> &Outline;

    /// In the order of the model's.
    fn starts(&self) -> Vec<State>;

    /// Visits a state's steps, and returns those of `wanted` that the state itself violates or
    /// reaches. That includes a liveness property if the run can stop here with its trigger
    /// unanswered.
    fn survey(
        &self,
        state: &State,
        wanted: PropertySet,
        visit: &mut dyn FnMut(Edge<State>),
    ) -> PropertySet;

    fn standing(&self, state: &State, id: PropertyId) -> Result<Standing, ModelError>;

    /// Names a path's steps, and replays them on plain states. `None` if those lack the steps.
    fn replay(&self, path: &Path, violated: PropertyId) -> Option<(Trace, Result<Replay, Error>)>;
}

/// Stands for a fair step: equal for the same step in any two states.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StepLabel(pub u64);

/// An enabled step.
pub(super) struct Edge<'a, State> {
    /// Its position among the state's steps.
    pub choice: usize,
    /// Present if the step is fair.
    pub fair: Option<StepLabel>,
    /// The properties that taking it violates or, for witnesses, reaches.
    pub findings: PropertySet,
    pub target: Target<'a, State>,
}

pub(super) enum Target<'a, State> {
    Inside(&'a State),
    /// Past a state bound.
    Outside,
    /// The model failed on the way there.
    Unknown,
}

/// Tells states apart in our own passes. It is independent of stateright's fingerprint.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint(pub u64);

impl Fingerprint {
    #[inline]
    pub fn of(state: &impl Hash) -> Self {
        Self(foldhash::quality::FixedState::default().hash_one(state))
    }
}
