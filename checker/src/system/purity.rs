//! Noticing a handler that is not deterministic, by running it twice. A memo of one would be wrong.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::{Model, ModelError, Reaction};
use crate::actor::{LocalOf, Mode, Turn};
use crate::network::Envelope;
use crate::problem::Problem;

/// A model's first so many runs of a handler are all repeated, and one in so many of the rest.
const ALWAYS_REPEATED: u64 = 20_000;
const LATER_SHARE: u64 = 16;

#[derive(Default)]
pub(crate) struct Purity {
    runs: AtomicU64,
    breach: OnceLock<ModelError>,
}

impl Purity {
    /// Fails if a handler has been caught. No verdict, and no trace, then means anything.
    pub fn vouch(&self) -> Result<(), ModelError> {
        self.breach.get().cloned().map_or(Ok(()), Err)
    }

    fn is_due(&self) -> bool {
        let before = self.runs.fetch_add(1, Relaxed);
        before < ALWAYS_REPEATED || before.is_multiple_of(LATER_SHARE)
    }

    fn breach(&self, what: &str) -> ModelError {
        let error = ModelError::new(format!(
            "a handler is not deterministic: {what} differs from one run to the next; it must not \
             depend on chance, a clock, a hash map's order, or state outside its actor"
        ));
        self.breach.get_or_init(|| error).clone()
    }
}

fn offers(turn: &Turn) -> Vec<&String> {
    if let Mode::Listing(offers) = &turn.mode { offers.keys().collect() } else { vec![] }
}

impl<P: Problem> Model<P> {
    /// Runs a handler in a `fresh` turn. `what` names its result, should that vary.
    pub(super) fn run_deterministic(
        &self,
        fresh: &dyn Fn() -> Turn,
        local: &LocalOf<P>,
        received: Option<&Envelope<P::Msg>>,
        what: &dyn Fn() -> String,
    ) -> Result<(Turn, Reaction<P>), ModelError> {
        let run = || {
            let mut turn = fresh();
            self.run(&mut turn, local, received).map(|reaction| (turn, reaction))
        };
        let first = run();
        let agrees = |second| match (&first, second) {
            (Ok((one, a)), Ok((other, b))) => offers(one) == offers(&other) && *a == b,
            (first, second) => first.is_err() && second.is_err(),
        };
        if self.purity.is_due() && !agrees(run()) {
            return Err(self.purity.breach(&what()));
        }
        first
    }
}
