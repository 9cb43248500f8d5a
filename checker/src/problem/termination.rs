//! The termination problem: announce that all work has ended, and never too early.
//!
//! An active node may send work to another node, or go idle. Work wakes the node that receives
//! it. The system has terminated when every node is idle and no work is in flight or parked.
//! A protocol for this problem is a [`Detector`].

mod detector;
mod truth;
mod workload;

use crate::actor::Bound;

pub use detector::{Activity, Detector, Out};
pub use workload::{Announcer, Termination, Wire, Worker};

/// `--sends`: the work messages that each node may send.
pub const SENDS: Bound = Bound::new("sends", "work messages that each node may send", 0..=1000);

/// `--messages`: a cap on the work messages of the whole run.
pub const MESSAGES: Bound = Bound::budget("messages", "work messages in the whole run", 16_000);
