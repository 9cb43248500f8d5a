//! The harness's slot in a system state: what is left of each budget for the whole run.

use super::{Model, ModelError};
use crate::actor::Bound;
use crate::network::{CRASHES, Fate, Faulty};
use crate::problem::Problem;

/// What is left to lose, to duplicate, to crash, and of each of the model's bounds. No handler
/// sees it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ledger(Box<[u64]>);

/// One unit from one line of a [`Ledger`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Expense(pub usize);

impl Expense {
    const LOSS: Self = Self(0);
    const DUPLICATION: Self = Self(1);
    pub const CRASH: Self = Self(2);
    const FIRST_BOUND: usize = 3;

    pub fn of_fate(fate: Fate) -> Option<Self> {
        match fate {
            Fate::Deliver => None,
            Fate::Lose => Some(Self::LOSS),
            Fate::Duplicate => Some(Self::DUPLICATION),
        }
    }
}

impl Ledger {
    /// Every expense that this ledger has a line for.
    pub fn expenses(&self) -> impl Iterator<Item = Expense> + use<> {
        (0..self.0.len()).map(Expense)
    }

    /// What is left of each of the model's bounds.
    #[inline]
    pub fn of_bounds(&self) -> &[u64] {
        &self.0[Expense::FIRST_BOUND..]
    }

    pub fn affords(&self, expense: Expense) -> bool {
        self.0[expense.0] > 0
    }

    pub fn covers(&self, expense: Option<Expense>) -> bool {
        expense.is_none_or(|expense| self.affords(expense))
    }

    /// Books an expense that the ledger covers.
    pub fn pay(&mut self, expense: Option<Expense>) {
        if let Some(Expense(line)) = expense {
            self.0[line] -= 1;
        }
    }

    /// The ledger after an expense, if it affords it.
    pub fn after(&self, expense: Option<Expense>) -> Option<Self> {
        let mut next = self.covers(expense).then(|| self.clone())?;
        next.pay(expense);
        Some(next)
    }
}

impl<P: Problem> Model<P> {
    pub(super) fn full_ledger(&self) -> Ledger {
        let faults = self.outline.settings.faults;
        let bounds = self.outline.settings.bounds.iter().map(|(_, cap)| cap.unwrap_or(0).into());
        Ledger([faults.lose, faults.duplicate, faults.crashes].into_iter().chain(bounds).collect())
    }

    /// Spending from a budget with no cap is free, so that it does not tell states apart.
    pub(super) fn expense_of(&self, budget: Bound) -> Result<Option<Expense>, ModelError> {
        if budget == CRASHES {
            return Ok(Some(Expense::CRASH));
        }
        let bounds = &self.outline.settings.bounds;
        let position = bounds.position(budget).ok_or_else(|| {
            ModelError::new(format!(
                "an action spends the budget \"{}\"; declare it with `Entry::bound`",
                budget.name
            ))
        })?;
        Ok(bounds.get(budget).map(|_| Expense(Expense::FIRST_BOUND + position)))
    }

    /// The budget that an expense is taken from, as a trace file names it.
    pub fn budget_of(&self, expense: Expense) -> String {
        match expense {
            Expense::LOSS => "\"lose\" in \"faults\"".into(),
            Expense::DUPLICATION => "\"duplicate\" in \"faults\"".into(),
            Expense::CRASH => "\"crashes\" in \"faults\"".into(),
            Expense(line) => {
                let mut names = self.outline.settings.bounds.iter().map(|(bound, _)| bound.name);
                format!(
                    "\"{}\" in \"bounds\"",
                    names.nth(line - Expense::FIRST_BOUND).unwrap_or_default()
                )
            }
        }
    }

    /// Whether loss and duplication can hit this message.
    pub fn is_fragile(&self, msg: &P::Msg) -> bool {
        self.outline.settings.faults.faulty == Faulty::All || !P::is_workload(msg)
    }
}
