//! The view that properties get, and handlers never do.

use crate::actor::{Bound, Bounds, Local, LocalOf, Protocol};
use crate::ids::Id;
use crate::network::{Envelope, Queue};

/// The whole system at one moment: every actor's state and every message in flight.
pub struct System<'a, P: Protocol> {
    pub(crate) bounds: &'a Bounds,
    /// What is left of each of them, as a budget.
    pub(crate) left: &'a [u64],
    /// The nodes, then the host.
    pub(crate) actors: &'a [&'a LocalOf<P>],
    pub(crate) queues: &'a [&'a Queue<P::Msg>],
}

impl<'a, P: Protocol> System<'a, P> {
    /// The bounds that the system runs under.
    pub fn bounds(&self) -> &'a Bounds {
        self.bounds
    }

    /// What is left of a budget for the whole run.
    pub(crate) fn left_of(&self, budget: Bound) -> u64 {
        self.bounds.position(budget).map_or(0, |position| self.left[position])
    }

    /// The host's state.
    pub fn host(&self) -> &'a P::Host {
        match self.actors.last() {
            Some(Local::Host(host)) => host,
            _ => unreachable!("the last actor is the host"),
        }
    }

    /// One node's state.
    ///
    /// # Panics
    /// If `id` is not a node of the system.
    pub fn node(&self, id: Id) -> &'a P::Node {
        match id.index().and_then(|index| self.actors.get(index)) {
            Some(Local::Node(node)) => node,
            _ => panic!("{id} is not one of the system's nodes"),
        }
    }

    /// Every node's state, from node 0 on.
    pub fn nodes(&self) -> impl Iterator<Item = &'a P::Node> + use<'a, P> {
        self.actors.iter().filter_map(|actor| match actor {
            Local::Node(node) => Some(node),
            Local::Host(_) => None,
        })
    }

    /// Every node's id and state.
    pub fn nodes_by_id(&self) -> impl Iterator<Item = (Id, &'a P::Node)> + use<'a, P> {
        self.nodes().enumerate().map(|(index, node)| (Id::node(index), node))
    }

    /// Every message in flight. Those that share a queue come in its order.
    pub fn in_flight(&self) -> impl Iterator<Item = &'a Envelope<P::Msg>> + use<'a, P> {
        self.queues.iter().flat_map(|queue| queue.iter()).filter(|envelope| !envelope.is_lost)
    }

    /// The lost messages that the problem [remembers](crate::Problem::remembers_loss).
    pub fn lost(&self) -> impl Iterator<Item = &'a Envelope<P::Msg>> + use<'a, P> {
        self.queues.iter().flat_map(|queue| queue.iter()).filter(|envelope| envelope.is_lost)
    }
}
