//! Random runs, for systems too large to search: many small ones that hunt for a violation, or one
//! large one that counts messages. `docs/random.md` is their manual.

mod chance;
mod fuzz;
mod simulation;

pub(crate) use fuzz::{Arena, fuzz};
pub use fuzz::{Fuzz, Plan};
#[cfg(feature = "cli")]
pub(crate) use simulation::BURST;
pub(crate) use simulation::simulate;
pub use simulation::{Detection, MessageCounts, Simulation, SimulationReport};
