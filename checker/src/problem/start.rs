//! The states that a system can start in.

use crate::actor::Protocol;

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

/// Which starts a command needs.
#[derive(Clone, Copy)]
pub enum Selection<'a> {
    /// For a search. It is an error if there are too many.
    All,
    /// For a trace: the one that it names, and all the others unless there are too many.
    Including(Option<&'a str>),
    /// For `fuzz`: all, or else the one that this seed draws.
    Sample(u64),
    /// For a simulation: all, or else one of the usual shape at that size.
    Large(u64),
}

pub enum Starts<P: Protocol> {
    Listed(Vec<Start<P>>),
    /// One of too many. Another seed draws another.
    Drawn(Start<P>),
}
