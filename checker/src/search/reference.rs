//! The reference engine: plain states, with no memo. It exists to check the packed one.

use super::space::Space;
use crate::problem::{Problem, PropertySet, System};
use crate::system::{Model, ModelError, State, Step};

pub(super) struct Reference<P: Problem>(pub Model<P>);

impl<P: Problem> Space for Reference<P> {
    type Problem = P;
    type State = State<P>;
    type Label = Step<P::Msg>;

    const FILTERS_REPEATS: bool = false;

    fn model(&self) -> &Model<P> {
        &self.0
    }

    fn starts(&self) -> Vec<State<P>> {
        self.0.starts.iter().map(|start| start.state.clone()).collect()
    }

    fn view<R>(&self, state: &State<P>, look: impl FnOnce(&System<P>) -> R) -> R {
        self.0.view(state, look)
    }

    fn expand(
        &self,
        state: &State<P>,
        mut visit: impl FnMut(Option<&Self::Label>, Result<(PropertySet, &State<P>), &ModelError>),
    ) -> Result<(), ModelError> {
        for transition in self.0.transitions(state, false)? {
            let outcome =
                transition.outcome.as_ref().map(|outcome| (outcome.marks, &outcome.state));
            visit(transition.is_fair.then_some(&transition.step), outcome);
        }
        Ok(())
    }
}
