//! Traces: their file format, and replaying them on plain states.

mod file;
mod format;
mod lines;
mod narration;
mod path;
mod replay;
mod step_name;

use crate::system::Setup;

pub(crate) use lines::Lines;
pub(crate) use path::Path;
pub use replay::Replay;
pub(crate) use replay::replay;
use step_name::StepName;

/// One run of one model, and what it is expected to show. `docs/traces.md` gives the format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub(crate) setup: Setup,
    /// Which start, if the model has several.
    start: Option<String>,
    /// The property that the run violates.
    pub(crate) expect: Option<String>,
    steps: Vec<TraceStep>,
    /// For a lasso, how many steps come before its loop.
    pub(crate) stem: Option<usize>,
    pub(crate) lines: Lines,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct TraceStep {
    name: StepName,
    note: Option<String>,
}
