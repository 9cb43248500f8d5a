//! A handler's only link to the rest of the system.

use std::any::{Any, type_name};
use std::fmt::Display;

use super::{
    Bound, Bounds, Clause, Fairness, Mark, MarkKind, Milestone, Protocol, Route, Turn, indexed,
};
use crate::data::Data;
use crate::ids::Id;
use crate::words::count;

/// On the `fifo` network, each lane between two actors is a queue of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Lane {
    /// Where [`Cx::send`] puts messages.
    #[default]
    Main,
    /// A lane whose messages can overtake the main one's, and be overtaken by them.
    Second,
}

/// What a handler can do besides changing its actor's state.
pub struct Cx<'a, P: Protocol> {
    turn: &'a mut Turn,
    bounds: &'a Bounds,
    outbox: &'a mut dyn FnMut(Route, P::Msg),
    scope: &'a mut dyn Any,
}

impl<'a, P: Protocol> Cx<'a, P> {
    pub(crate) fn new(
        turn: &'a mut Turn,
        bounds: &'a Bounds,
        outbox: &'a mut dyn FnMut(Route, P::Msg),
        scope: &'a mut dyn Any,
    ) -> Self {
        Self { turn, bounds, outbox, scope }
    }

    /// The actor whose handler is running.
    pub fn me(&self) -> Id {
        self.turn.me
    }

    /// Every node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Id> + Clone + use<P> {
        indexed(self.turn.nodes, Id::node)
    }

    /// Every node but this one.
    pub fn peers(&self) -> impl ExactSizeIterator<Item = Id> + Clone + use<P> {
        let me = self.me().slot(self.turn.nodes);
        let peers = self.turn.nodes - usize::from(me < self.turn.nodes);
        indexed(peers, move |position| Id::node(position + usize::from(position >= me)))
    }

    /// Whether this actor has [learnt](Protocol::node_learns_of_crash) that `node` has crashed.
    pub fn knows_of_crash(&self, node: Id) -> bool {
        self.turn.heard.contains(&node)
    }

    /// The value of one of the model's bounds.
    pub fn bound(&self, bound: Bound) -> u32 {
        self.bounds[bound]
    }

    /// Sends a message.
    #[track_caller]
    pub fn send(&mut self, to: Id, msg: P::Msg) {
        self.send_on(Lane::Main, to, msg);
    }

    /// Sends a message on the given lane.
    #[track_caller]
    pub fn send_on(&mut self, lane: Lane, to: Id, msg: P::Msg) {
        let position = self.turn.sends;
        self.turn.narrate(|| Clause::Sent(position));
        self.post(Route { to, lane }, msg);
    }

    /// Sends a message, which the step's sentence tells of as `words`, not as "sends ... to ...".
    #[track_caller]
    pub fn send_saying(&mut self, to: Id, msg: P::Msg, words: impl Display) {
        self.say(words);
        self.send_quietly(to, msg);
    }

    /// Sends a message that the action's own words already tell of.
    #[track_caller]
    pub(crate) fn send_quietly(&mut self, to: Id, msg: P::Msg) {
        self.post(Route { to, lane: Lane::Main }, msg);
    }

    #[track_caller]
    fn post(&mut self, route: Route, msg: P::Msg) {
        let exists = route.to.index().is_none_or(|index| index < self.turn.nodes);
        assert!(
            exists,
            "{} was sent to {}, which does not exist; the system has {}, numbered from 0",
            msg.describe(),
            route.to,
            count(self.turn.nodes as u64, "node"),
        );
        self.turn.sends += 1;
        (self.outbox)(route, msg);
    }

    /// Adds a clause, such as "turns black", to the step's sentence.
    pub fn say(&mut self, words: impl Display) {
        self.turn.narrate(|| Clause::Words(words.to_string()));
    }

    /// A choice point for an action that happens if it stays enabled. True when it is taken.
    ///
    /// `action` continues a sentence about the actor, as in "returns its weight". It is also the
    /// action's name in a trace. An action that changes nothing and sends nothing is no step.
    pub fn must(&mut self, action: &str) -> bool {
        self.must_pick(action, [()]).is_some()
    }

    /// Like [`must`](Self::must), for an action that need never happen: a timeout, or an optional
    /// flush. Liveness cannot rely on it.
    pub fn may(&mut self, action: &str) -> bool {
        self.may_pick(action, [()]).is_some()
    }

    /// A [`must`](Self::must) action for each of `options`. Returns the one that is taken.
    ///
    /// The option takes the place of `{}` in `action`; a tuple's members can fill one `{}` each.
    /// An action that starts with `{}` has that for its subject, and not the actor.
    pub fn must_pick<T: Data>(
        &mut self,
        action: &str,
        options: impl IntoIterator<Item = T>,
    ) -> Option<T> {
        self.turn.choose(Fairness::Must, action, options)
    }

    /// A [`may`](Self::may) action for each of `options`, as in [`must_pick`](Self::must_pick).
    pub fn may_pick<T: Data>(
        &mut self,
        action: &str,
        options: impl IntoIterator<Item = T>,
    ) -> Option<T> {
        self.turn.choose(Fairness::May, action, options)
    }

    /// Makes the next choice point cost one unit of a budget that the whole run shares.
    pub fn spending(&mut self, budget: Bound) -> &mut Self {
        self.turn.gate.budget = Some(budget);
        self
    }

    /// Puts the next choice point behind the [ideal guard](crate::Entry::ideal_guard) of this name.
    pub fn assuming(&mut self, guard: &'static str) -> &mut Self {
        self.turn.gate.guard = Some(guard);
        self
    }

    /// In a simulation, makes the next choice point wait for about as many delays of a message as
    /// `wait` says, and 0 is no wait. A search and `fuzz` try every wait as it is.
    pub fn after(&mut self, wait: Bound) -> &mut Self {
        self.turn.gate.wait = self.bounds.get(wait).filter(|&delays| delays > 0);
        self
    }

    /// Violates the [requirement](crate::Property::requirement) of this name unless `condition`
    /// holds. Returns `condition`.
    pub fn require(&mut self, name: &'static str, condition: bool) -> bool {
        self.turn.marks.push(Mark { kind: MarkKind::Requirement, name, fired: !condition });
        condition
    }

    /// Reaches the [step witness](crate::Property::step_witness) of this name.
    pub fn witness(&mut self, name: &'static str) {
        self.turn.marks.push(Mark { kind: MarkKind::Witness, name, fired: true });
    }

    /// Runs handlers of another protocol as a part of this step. `wrap` turns its messages into
    /// ours, and `scope` is what its handlers find in [`scope`](Self::scope).
    pub fn embed<Q: Protocol, R>(
        &mut self,
        scope: &mut impl Any,
        wrap: impl Fn(Q::Msg) -> P::Msg,
        run: impl FnOnce(&mut Cx<Q>) -> R,
    ) -> R {
        self.run_part(Some(scope), wrap, run)
    }

    /// Like [`embed`](Self::embed), for a protocol of the same problem, which shares our scope.
    pub fn delegate<Q: Protocol, R>(
        &mut self,
        wrap: impl Fn(Q::Msg) -> P::Msg,
        run: impl FnOnce(&mut Cx<Q>) -> R,
    ) -> R {
        self.run_part(None, wrap, run)
    }

    fn run_part<Q: Protocol, R>(
        &mut self,
        scope: Option<&mut dyn Any>,
        wrap: impl Fn(Q::Msg) -> P::Msg,
        run: impl FnOnce(&mut Cx<Q>) -> R,
    ) -> R {
        let scope = scope.unwrap_or(self.scope);
        let mut outbox = |route, msg| (self.outbox)(route, wrap(msg));
        let was_embedded = std::mem::replace(&mut self.turn.is_embedded, true);
        let result = run(&mut Cx::new(self.turn, self.bounds, &mut outbox, scope));
        self.turn.is_embedded = was_embedded;
        result
    }

    /// What the problem or protocol that [embeds](Self::embed) this one shares with it. This is
    /// for a problem's author, who builds calls such as [`busy`](Self::busy) on it.
    pub fn scope<T: Any>(&mut self) -> &mut T {
        self.scope.downcast_mut().unwrap_or_else(|| {
            panic!("{} must be embedded with a {} as its scope", type_name::<P>(), type_name::<T>())
        })
    }

    pub(crate) fn hears_of_crash(&mut self, dead: Id) {
        self.turn.heard.insert(dead);
    }

    pub(crate) fn passes(&mut self, milestone: Milestone) {
        if let Some(milestones) = &mut self.turn.milestones {
            milestones.push(milestone);
        }
    }

    pub(crate) fn bounds(&self) -> &'a Bounds {
        self.bounds
    }

    /// How many messages the step has sent so far.
    pub(crate) fn sends(&self) -> usize {
        self.turn.sends
    }
}
