//! The states that a system can start in.

use crate::data::Value;

/// Each actor's first state. Nothing is in flight.
pub(crate) struct InitialState {
    pub host: Value,
    pub nodes: Vec<Value>,
    /// What a trace calls it.
    pub name: Option<String>,
}

/// Which starts a command needs.
#[derive(Clone, Copy)]
pub(crate) enum Selection<'a> {
    /// For a search. It is an error if there are too many.
    All,
    /// The same, with those that the protocol says need no search.
    Unabridged,
    /// For a trace: the one that it names, and all the others unless there are too many.
    Including(Option<&'a str>),
    /// For `fuzz`: all, or else the one that this seed draws.
    Sample(u64),
    /// For a simulation: all, or else one of the usual shape at that size.
    Large(u64),
}

pub(crate) enum Starts {
    Listed(Vec<InitialState>),
    /// One of too many. Another seed draws another.
    Drawn(InitialState),
}
