//! A model's state graph, as each pass of a search walks it.

use std::hash::{BuildHasher, Hash};

use crate::problem::{Problem, PropertySet, System};
use crate::system::{Model, ModelError, Standing};

/// An engine: one way to hold a model's states and to list their steps.
pub(super) trait Space: Send + Sync + 'static {
    type Problem: Problem;
    type State: Clone + Hash + PartialEq + Send + Sync;
    /// Stands for a step: equal for the same step in any two states.
    type Label: Clone + Hash + Eq;

    /// Whether the search may drop a successor that it has seen lately, before stateright does.
    const FILTERS_REPEATS: bool;

    fn model(&self) -> &Model<Self::Problem>;

    /// In the order of the model's.
    fn starts(&self) -> Vec<Self::State>;

    fn view<R>(&self, state: &Self::State, look: impl FnOnce(&System<Self::Problem>) -> R) -> R;

    /// Visits the enabled steps in the order of [`Model::transitions`], each with its label if it
    /// is fair, and with its marks and its target. If this fails, it has visited none.
    fn expand(
        &self,
        state: &Self::State,
        visit: impl FnMut(Option<&Self::Label>, Result<(PropertySet, &Self::State), &ModelError>),
    ) -> Result<(), ModelError>;
}

/// An enabled step.
pub(super) struct Edge<'a, S: Space> {
    /// Its position among the state's steps.
    pub choice: usize,
    /// Present if the step is fair.
    pub fair: Option<&'a S::Label>,
    /// The properties that taking it violates or, for witnesses, reaches.
    pub findings: PropertySet,
    pub target: Target<'a, S::State>,
}

pub(super) enum Target<'a, State> {
    Inside(&'a State),
    /// Past a state bound.
    Outside,
    /// The model failed on the way there.
    Unknown,
}

/// Visits a state's steps, and returns those of `wanted` that the state itself violates or
/// reaches. That includes a liveness property if the run can stop here with its trigger unanswered.
#[inline]
pub(super) fn survey<S: Space>(
    space: &S,
    state: &S::State,
    wanted: PropertySet,
    mut visit: impl FnMut(Edge<S>),
) -> PropertySet {
    let model = space.model();
    let broken = PropertySet::of(model.error_property());
    let Ok(mut found) = space.view(state, |system| model.findings(system, wanted)) else {
        return broken;
    };
    let (mut choice, mut must_go_on) = (0, false);
    let expanded = space.expand(state, |fair, outcome| {
        let (findings, target) = match outcome {
            Ok((marks, next)) if !model.has_state_bounds() => (marks, Target::Inside(next)),
            Ok((marks, next)) => match space.view(next, |system| model.within_bounds(system)) {
                Ok(true) => (marks, Target::Inside(next)),
                Ok(false) => (marks, Target::Outside),
                Err(_) => (marks | broken, Target::Unknown),
            },
            Err(_) => (broken, Target::Unknown),
        };
        visit(Edge { choice, fair, findings, target });
        choice += 1;
        must_go_on |= fair.is_some();
    });
    if expanded.is_err() {
        return found | broken;
    }
    if !must_go_on {
        for id in wanted.iter() {
            match space.view(state, |system| model.standing(system, id)) {
                Ok(Standing::Triggered) => found |= PropertySet::of(id),
                Ok(Standing::Met | Standing::Neither) => {}
                Err(_) => found |= broken,
            }
        }
    }
    found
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
