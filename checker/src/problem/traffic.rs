//! What the workloads have in common.

use std::fmt;

use crate::actor::{Bound, Bounds, NODES};
use crate::data::Data;
use crate::rules::{Evidence, StepKind};

/// `--sends`: the messages that each node's workload may send.
pub const SENDS: Bound =
    Bound::new("sends", "messages that each node's workload may send", 0..=1000)
        .at_scale(100, MOST_AT_SCALE)
        .lengthening_runs();

/// `--messages`: a cap on the workload's messages in the whole run.
pub const MESSAGES: Bound =
    Bound::budget("messages", "the workload's messages in the whole run", 16_000)
        .at_scale_up_to(MOST_AT_SCALE);

/// `--rounds`: the rounds of confirmation, or of tracing, in the whole run.
pub const ROUNDS: Bound = Bound::new("rounds", "rounds in the whole run", 1..=100).monotonic();

/// The limit on a budget in a simulation.
pub(super) const MOST_AT_SCALE: u32 = 100_000_000;

/// A protocol's answer to a node that wants to send work, or a reference.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Out<Stamp> {
    /// Send it, with this stamp.
    Go(Stamp),
    /// Not yet. The harness keeps the message, counts it as in flight, and retries it fairly.
    Park,
    /// The send is not possible in this state. The handler must change and send nothing.
    Forbid,
}

impl<Stamp> Out<Stamp> {
    /// The same answer with another stamp, for a protocol that embeds the one that gave it.
    pub fn map<T>(self, wrap: impl FnOnce(Stamp) -> T) -> Out<T> {
        match self {
            Self::Go(stamp) => Out::Go(wrap(stamp)),
            Self::Park => Out::Park,
            Self::Forbid => Out::Forbid,
        }
    }
}

pub(super) fn default_bounds() -> Bounds {
    Bounds::default().with(NODES, 3).with(SENDS, 1).with(MESSAGES, None)
}

/// Each row gives a value to each of `bounds`.
pub(super) fn searches<const N: usize>(bounds: [Bound; N], rows: &[[u32; N]]) -> Vec<Bounds> {
    rows.iter().map(|&row| Bounds::of(bounds.into_iter().zip(row))).collect()
}

pub(super) const SECOND_ROUND: StepKind =
    StepKind { about: "a second round (--rounds 2)", evidence: Evidence::AtLeast(ROUNDS, 2) };

pub(super) fn has_budget(bounds: &Bounds) -> bool {
    bounds[SENDS] > 0 && bounds.get(MESSAGES) != Some(0)
}

pub(super) fn allows_a_message(bounds: &Bounds) -> bool {
    bounds[NODES] > 1 && has_budget(bounds)
}

/// " with weight 1", or nothing for a stamp of `()`.
pub(super) struct With<'a, Stamp>(pub &'a Stamp);

impl<Stamp: Data> fmt::Display for With<'_, Stamp> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stamp = self.0.describe();
        if stamp.is_unit() { Ok(()) } else { write!(f, " with {stamp}") }
    }
}
