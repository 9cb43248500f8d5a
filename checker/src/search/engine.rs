//! What the two engines have in common: judging a state and its steps.

use super::space::{Edge, Point, Space, StepLabel, Target};
use crate::error::Error;
use crate::problem::{Problem, PropertyId, PropertySet, System};
use crate::system::{Model, ModelError, Outline, Standing};
use crate::trace::{Path, Replay, Trace, replay};

/// One way to hold a model's states and to list their steps.
pub(super) trait Expander: Send + Sync {
    type Problem: Problem;
    type State: Point;

    fn model(&self) -> &Model<Self::Problem>;

    /// In the order of the model's.
    fn starts(&self) -> Vec<Self::State>;

    fn view<R>(&self, state: &Self::State, look: impl FnOnce(&System<Self::Problem>) -> R) -> R;

    /// Visits the enabled steps in the order of [`Model::transitions`], each with its label if it
    /// is fair, and with its marks and its target. If this fails, it has visited none.
    fn expand(
        &self,
        state: &Self::State,
        visit: impl FnMut(Option<StepLabel>, Result<(PropertySet, &Self::State), &ModelError>),
    ) -> Result<(), ModelError>;
}

impl<E: Expander> Space<E::State> for E {
    fn outline(&self) -> &Outline {
        &self.model().outline
    }

    fn starts(&self) -> Vec<E::State> {
        Expander::starts(self)
    }

    fn survey(
        &self,
        state: &E::State,
        wanted: PropertySet,
        visit: &mut dyn FnMut(Edge<E::State>),
    ) -> PropertySet {
        let model = self.model();
        let broken = PropertySet::of(model.outline.error_property());
        let Ok(mut found) = self.view(state, |system| model.findings(system, wanted)) else {
            return broken;
        };
        let (mut choice, mut must_go_on) = (0, false);
        let expanded = self.expand(state, |fair, outcome| {
            let (findings, target) = match outcome {
                Ok((marks, next)) if !model.has_state_bounds() => (marks, Target::Inside(next)),
                Ok((marks, next)) => match self.view(next, |system| model.within_bounds(system)) {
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
                match self.standing(state, id) {
                    Ok(Standing::Triggered) => found |= PropertySet::of(id),
                    Ok(Standing::Met | Standing::Neither) => {}
                    Err(_) => found |= broken,
                }
            }
        }
        found
    }

    fn standing(&self, state: &E::State, id: PropertyId) -> Result<Standing, ModelError> {
        self.view(state, |system| self.model().standing(system, id))
    }

    fn replay(&self, path: &Path, violated: PropertyId) -> Option<(Trace, Result<Replay, Error>)> {
        let trace = path.to_trace(self.model(), Some(violated))?;
        let replay = replay(self.model(), &trace, &mut |_, _| {});
        Some((trace, replay))
    }
}
