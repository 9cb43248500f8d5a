//! How many random runs, and which.

use std::time::Duration;

use crate::actor::{Bound, Bounds, Mutation};
use crate::limits::Limits;
use crate::report::Only;

pub(super) const RUNS: Bound = Bound::new("runs", "random runs", 1..=1_000_000_000);
pub(super) const MAX_STEPS: Bound = Bound::new("max-steps", "steps in one run", 2..=100_000);

/// Steers [`Catalog::fuzz`](crate::Catalog::fuzz). By default it makes 10,000 runs of at most 2,000
/// steps, from seed 0, on all cores.
#[derive(Clone, Debug)]
pub struct Fuzz {
    pub(crate) seed: u64,
    pub(crate) runs: u64,
    pub(crate) max_steps: u64,
    /// No run draws less than these.
    pub(crate) least: Bounds,
    pub(crate) only: Option<Only>,
    pub(crate) mutation: Option<Mutation>,
    pub(crate) limits: Limits,
}

impl Default for Fuzz {
    fn default() -> Self {
        Self {
            seed: 0,
            runs: 10_000,
            max_steps: 2_000,
            least: Bounds::default(),
            only: None,
            mutation: None,
            limits: Limits::default(),
        }
    }
}

impl Fuzz {
    pub(crate) const MOST_RUNS: u64 = RUNS.most as u64;

    /// `--seed`. The same seed gives the same report, on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// `--runs`.
    pub fn runs(self, runs: u64) -> Self {
        Self { runs, ..self }
    }

    /// `--max-steps`. A run that is not over by then says nothing of liveness.
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// `--fail-fast`: stops soon after the first violation.
    pub fn fail_fast(self) -> Self {
        Self { limits: Limits { fail_fast: true, ..self.limits }, ..self }
    }

    /// `--threads`, from 1 to 256.
    pub fn threads(self, threads: usize) -> Self {
        Self { limits: Limits { threads: Some(threads), ..self.limits }, ..self }
    }

    /// `--timeout`.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { limits: Limits { timeout: Some(timeout), ..self.limits }, ..self }
    }
}
