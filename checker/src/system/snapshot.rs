//! History that a property needs, which the problem notes in its nodes after certain steps.

use super::{Expense, Model, ModelError, State, guarded};
use crate::actor::{Local, LocalOf};
use crate::problem::{Problem, System};

impl<P: Problem> Model<P> {
    /// Whether a snapshot follows a step that pays this.
    #[inline]
    pub fn takes_snapshot(&self, expense: Option<Expense>) -> bool {
        P::SNAPSHOT_AT.is_some() && expense.is_some() && expense == self.snapshot_expense
    }

    /// What each node becomes, from node 0 on.
    pub fn snapshot(&self, system: &System<P>) -> Result<Vec<LocalOf<P>>, ModelError> {
        guarded(|| self.problem.snapshot(system).into_iter().map(Local::Node).collect())
    }

    /// Finishes a step that has paid `expense`.
    pub fn remember(
        &self,
        state: &mut State<P>,
        expense: Option<Expense>,
    ) -> Result<(), ModelError> {
        if self.takes_snapshot(expense) {
            let nodes = self.view(state, |system| self.snapshot(system))?;
            state.actors.splice(..self.nodes, nodes);
        }
        Ok(())
    }
}
