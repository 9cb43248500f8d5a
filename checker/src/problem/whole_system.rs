//! The view that properties get, and handlers never do.

use crate::actor::{Bound, Bounds, LocalOf, Protocol, Role};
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
        match self.actors.last().map(|actor| &actor.role) {
            Some(Role::Host(host)) => host,
            _ => unreachable!("the last actor is the host"),
        }
    }

    /// One node's state or, if it has crashed, its [remains](crate::Problem::remains).
    ///
    /// # Panics
    /// If `id` is not a node of the system.
    pub fn node(&self, id: Id) -> &'a P::Node {
        match self.local(id).map(|actor| &actor.role) {
            Some(Role::Node(node) | Role::Crashed(node)) => node,
            _ => panic!("{id} is not one of the system's nodes"),
        }
    }

    /// The state of every node that has not crashed, from node 0 on.
    pub fn nodes(&self) -> impl Iterator<Item = &'a P::Node> + use<'a, P> {
        self.nodes_by_id().map(|(_, node)| node)
    }

    /// The same, each with its id.
    pub fn nodes_by_id(&self) -> impl Iterator<Item = (Id, &'a P::Node)> + use<'a, P> {
        self.actors.iter().enumerate().filter_map(|(index, actor)| match &actor.role {
            Role::Node(node) => Some((Id::node(index), node)),
            Role::Host(_) | Role::Crashed(_) => None,
        })
    }

    /// One for each node, crashed or not.
    pub(crate) fn nodes_and_remains(&self) -> impl Iterator<Item = &'a P::Node> + use<'a, P> {
        self.actors.iter().filter_map(|actor| match &actor.role {
            Role::Node(node) | Role::Crashed(node) => Some(node),
            Role::Host(_) => None,
        })
    }

    /// Whether this node has crashed.
    pub fn has_crashed(&self, id: Id) -> bool {
        self.local(id).is_some_and(|actor| actor.has_crashed())
    }

    pub(crate) fn has_any_crashed(&self) -> bool {
        self.actors.iter().any(|actor| actor.has_crashed())
    }

    /// Whether the node `survivor` has been told that `dead` has crashed.
    pub(crate) fn knows_of_crash(&self, survivor: Id, dead: Id) -> bool {
        self.local(survivor).is_some_and(|actor| actor.heard.contains(&dead))
    }

    fn local(&self, node: Id) -> Option<&'a LocalOf<P>> {
        self.actors.get(node.index()?).copied()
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
