//! What a protocol's author writes against.

mod bounds;
mod cx;
mod indexed;
mod local;
mod milestone;
mod turn;

use crate::data::Data;
use crate::ids::Id;

pub use bounds::{Bound, Bounds, NODES};
pub use cx::{Cx, Lane};
pub(crate) use indexed::{indexed, pairs};
pub(crate) use local::{LocalOf, Role};
pub(crate) use milestone::{Milestone, Subject};
pub(crate) use turn::{
    ActionKind, Aim, Choice, ChoicePoint, Clause, Fairness, Gate, Mark, MarkKind, Mode, Offer,
    Route, Taken, Turn, fill,
};

/// The rules of some nodes and a host. `self` is the variant.
///
/// Every handler must be pure and deterministic. It sees one actor's state and the message in
/// hand, and may change that state and send messages. The search runs a handler once for each
/// input and remembers the result.
pub trait Protocol: Send + Sync + Sized + 'static {
    /// One node's state.
    type Node: Data;
    /// The host's state; `()` if the protocol has no host.
    type Host: Data;
    /// What the actors send each other.
    type Msg: Data;

    /// A node receives a message.
    fn at_node(&self, _node: &mut Self::Node, _from: Id, _msg: Self::Msg, _cx: &mut Cx<Self>) {}

    /// The host receives a message.
    fn at_host(&self, _host: &mut Self::Host, _from: Id, _msg: Self::Msg, _cx: &mut Cx<Self>) {}

    /// What a node can do of its own accord, as a series of choice points such as [`Cx::must`].
    ///
    /// This runs once with every choice point declining, to list the actions, and then once for
    /// each action. So it may change the state, or send, only after a choice point has accepted.
    fn node_acts(&self, _node: &mut Self::Node, _cx: &mut Cx<Self>) {}

    /// What the host can do of its own accord, in the manner of [`node_acts`](Self::node_acts).
    fn host_acts(&self, _host: &mut Self::Host, _cx: &mut Cx<Self>) {}

    /// A node learns that `dead` has crashed. It is told once, at any time after the crash, and
    /// messages from `dead` may still follow.
    fn node_learns_of_crash(&self, _node: &mut Self::Node, _dead: Id, _cx: &mut Cx<Self>) {}

    /// The host learns the same, unless its state is `()`. The host itself never crashes.
    fn host_learns_of_crash(&self, _host: &mut Self::Host, _dead: Id, _cx: &mut Cx<Self>) {}
}
