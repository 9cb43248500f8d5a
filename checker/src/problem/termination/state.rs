//! The actors and messages of the termination problem, as properties see them.

use std::collections::BTreeMap;
use std::ops::Deref;

use super::{Task, Tasks};
use crate::data;
use crate::data::{Data, Description};
use crate::ids::{Id, Renaming};
use crate::problem::traffic::With;

/// A node as a property sees it. It dereferences to the detector's state.
#[data]
pub struct Worker<N> {
    pub(super) active: bool,
    /// Only on the finer workload.
    #[flatten]
    pub(super) tasks: Option<Tasks>,
    pub(super) sends_left: u32,
    /// How many messages wait for each receiver.
    pub(super) parked: BTreeMap<Id, u32>,
    #[flatten]
    pub(super) detector: Announcer<N>,
}

/// A detector's state at one actor, and whether it has announced. It dereferences to the former.
#[data]
pub struct Announcer<S> {
    #[flatten]
    pub(super) state: S,
    pub(super) announced: bool,
}

/// A message as a property sees it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Wire<Stamp, Msg> {
    /// The workload's, with the detector's stamp.
    Work(Stamp),
    /// The detector's own.
    Control(Msg),
}

impl<N> Worker<N> {
    /// One that has no work, and can send none.
    pub(super) fn idle(detector: Announcer<N>) -> Self {
        Self { active: false, tasks: None, sends_left: 0, parked: BTreeMap::new(), detector }
    }

    /// Gives the node work.
    pub(super) fn wake(&mut self) {
        self.active = true;
        if let Some(tasks) = &mut self.tasks {
            tasks.start(Task::Received);
        }
    }

    /// Whether the node is working.
    pub fn is_active(&self) -> bool {
        self.active
    }

    /// The tasks that the node runs. There are none unless the detector counts them.
    pub fn tasks(&self) -> Tasks {
        self.tasks.unwrap_or_default()
    }
}

impl<N> Deref for Worker<N> {
    type Target = N;

    fn deref(&self) -> &N {
        &self.detector
    }
}

impl<S> Deref for Announcer<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.state
    }
}

impl<Stamp: Data, Msg: Data> Data for Wire<Stamp, Msg> {
    fn rename(&self, renaming: &Renaming) -> Self {
        match self {
            Self::Work(stamp) => Self::Work(stamp.rename(renaming)),
            Self::Control(msg) => Self::Control(msg.rename(renaming)),
        }
    }

    fn describe(&self) -> Description {
        match self {
            Self::Work(stamp) => Description::Words(format!("work{}", With(stamp))),
            Self::Control(msg) => msg.describe(),
        }
    }

    fn message_kind(&self) -> &'static str {
        if let Self::Control(msg) = self { msg.message_kind() } else { "work" }
    }
}
