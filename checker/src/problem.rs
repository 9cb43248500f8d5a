//! Problems: a workload, a truth and properties, around a protocol that claims to solve them.

pub mod arrival;
mod assumption;
pub mod collection;
mod property;
pub mod termination;
mod traffic;
mod whole_system;

use crate::actor::{Bounds, Protocol};
use crate::heap::Survey;

pub(crate) use assumption::{Assumption, IdealGuard, StateBound};
pub use property::{Kind, Property};
pub(crate) use property::{PropertyId, PropertySet, Rule};
pub use traffic::{MESSAGES, SENDS};
pub use whole_system::System;

/// A closed system that can be checked: actors, the states that they start in, and properties.
///
/// A problem is a [`Protocol`] whose actors run a workload and [embed](crate::Cx::embed) the
/// protocol under test, as [`Termination`](termination::Termination) embeds a detector. So every
/// protocol for one problem meets the same workload and is judged by the same properties.
pub trait Problem: Protocol {
    /// The problem's name in the catalog.
    const NAME: &'static str;

    /// False for a system that is one actor, a host with no nodes, and sends no messages. It then
    /// refuses a choice of network, and faults.
    const HAS_NETWORK: bool = true;

    /// The bounds of the workload, with their defaults.
    fn bounds() -> Bounds;

    /// Every state that the system can start in. All must have the same number of nodes.
    fn starts(&self, bounds: &Bounds) -> Vec<Start<Self>>;

    /// What it takes to solve the problem, and witnesses that the workload really ran.
    fn properties(&self, bounds: &Bounds) -> Vec<Property<Self>>;

    /// Whether a message is the workload's. Faults spare those, unless `--faulty all` is given.
    fn is_workload(_msg: &Self::Msg) -> bool {
        false
    }

    /// Whether properties need to know that this message was lost. If so it is in
    /// [`System::lost`] from then on, which makes for more states.
    fn remembers_loss(_msg: &Self::Msg) -> bool {
        false
    }

    /// The heap, for a picture, if the problem has one.
    #[doc(hidden)]
    fn survey(&self, _system: &System<Self>) -> Option<Survey> {
        None
    }
}

/// A state that a system can start in. Nothing is in flight.
pub struct Start<P: Protocol> {
    pub(crate) host: P::Host,
    pub(crate) nodes: Vec<P::Node>,
    pub(crate) name: Option<String>,
}

impl<P: Protocol> Start<P> {
    /// The host's state, and each node's from node 0 on.
    pub fn new(host: P::Host, nodes: Vec<P::Node>) -> Self {
        Self { host, nodes, name: None }
    }

    /// What a trace calls this start, if there are several. Without a name it spells out every
    /// field, and no longer replays once one is renamed.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}
