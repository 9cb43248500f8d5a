//! What the author of a termination detector writes.

use super::Out;
use super::tasks::{Task, Tasks};
use crate::actor::{Bounds, Cx, Protocol};
use crate::data::Data;
use crate::ids::Id;

/// A protocol that follows a workload's messages, and [announces](Cx::announce) its end.
pub trait Detector: Protocol<Node: Default, Host: Default> {
    /// What rides on each work message; `()` if nothing does.
    type Stamp: Data;

    /// Which workload this variant follows.
    fn design(&self) -> Design {
        Design::default()
    }

    /// The only node that starts active. With `None`, all do.
    fn starter(&self) -> Option<Id> {
        None
    }

    /// Sets up one node, and the host's records of it. Both start from their `Default`.
    fn start(&self, _host: &mut Self::Host, _id: Id, _node: &mut Self::Node, _bounds: &Bounds) {}

    /// The node wants to send work.
    fn send(&self, node: &mut Self::Node, to: Id, cx: &mut Cx<Self>) -> Out<Self::Stamp>;

    /// Work arrives. It makes the node active after this call, so [`Cx::busy`] still tells
    /// whether the node was busy before.
    fn receive(&self, node: &mut Self::Node, from: Id, stamp: Self::Stamp, cx: &mut Cx<Self>);

    /// On the finer workload, a task has finished. [`Cx::tasks`] no longer counts it.
    fn finish(&self, _node: &mut Self::Node, _task: Task, _cx: &mut Cx<Self>) {}

    /// The node has gone idle, in this same step. It is still busy if it has work parked.
    fn idle(&self, _node: &mut Self::Node, _cx: &mut Cx<Self>) {}
}

/// What a [`Detector`] asks of its workload. By default a node is simply active or idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Design {
    pub(super) has_tasks: bool,
}

impl Design {
    /// Asks for the finer workload. Each work message is then a task that finishes on its own, and
    /// a node with a task may start local ones, which count as sends. A node that starts active
    /// has one received task.
    pub const fn with_tasks(self) -> Self {
        Self { has_tasks: true }
    }
}

/// What a detector shares with whatever runs it: the scope to [embed](Cx::embed) it with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activity {
    active: bool,
    parked: bool,
    tasks: Tasks,
    announced: bool,
}

impl Activity {
    /// An actor that is working, or is not, and has no work parked.
    pub fn new(active: bool) -> Self {
        Self { active, parked: false, tasks: Tasks::default(), announced: false }
    }

    /// Says whether it has work parked, which keeps it busy.
    pub fn with_parked_work(self, parked: bool) -> Self {
        Self { parked, ..self }
    }

    /// Says which tasks it runs, for a detector that counts them.
    pub fn with_tasks(self, tasks: Tasks) -> Self {
        Self { tasks, ..self }
    }

    /// Whether the detector has called [`Cx::announce`].
    pub fn announced(&self) -> bool {
        self.announced
    }
}

impl<D: Detector> Cx<'_, D> {
    /// Whether this node is active or has work parked. The host is never busy.
    pub fn busy(&mut self) -> bool {
        self.scope::<Activity>().active || self.has_parked_work()
    }

    /// Whether this node has work that [`Out::Park`] holds back.
    pub fn has_parked_work(&mut self) -> bool {
        self.scope::<Activity>().parked
    }

    /// The tasks that this node runs. There are none unless the detector counts them.
    pub fn tasks(&mut self) -> Tasks {
        self.scope::<Activity>().tasks
    }

    /// Claims that the system has terminated. The claim cannot be taken back.
    pub fn announce(&mut self) {
        self.scope::<Activity>().announced = true;
    }
}
