//! What the author of an arrival protocol writes.

use crate::actor::{Cx, Protocol};
use crate::data::Data;
use crate::ids::Id;

/// A protocol whose nodes [join](Cx::join_round) a round, and whose host then
/// [confirms](Cx::confirm_round) that all that they sent before has arrived.
pub trait Confirmer: Protocol<Node: Default, Host: Default> {
    /// What rides on each of the workload's messages; `()` if nothing does.
    type Stamp: Data;

    /// Whether the host can start the next round. It is asked only once the last is confirmed.
    fn is_ready(&self, _host: &Self::Host) -> bool {
        true
    }

    /// The host starts a round.
    fn start_round(&self, host: &mut Self::Host, cx: &mut Cx<Self>);

    /// The node sends a message.
    fn send(&self, node: &mut Self::Node, to: Id, cx: &mut Cx<Self>) -> Self::Stamp;

    /// A message reaches its destination. If it was routed, `from` is the node that passed it on last.
    fn receive(&self, _node: &mut Self::Node, _from: Id, _stamp: Self::Stamp, _cx: &mut Cx<Self>) {}

    /// Where a message for `to` goes next from `at`, in a system of this many nodes. A node on the
    /// way passes it on in the step that receives it.
    fn next_hop(&self, _at: Id, to: Id, _nodes: usize) -> Id {
        to
    }
}

/// What a confirmer tells whatever runs it: the scope to [embed](Cx::embed) it with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Round {
    joins: u32,
    confirmed: bool,
}

impl Round {
    /// How often the protocol has called [`Cx::join_round`].
    pub fn joins(&self) -> u32 {
        self.joins
    }

    /// Whether it has called [`Cx::confirm_round`].
    pub fn confirmed(&self) -> bool {
        self.confirmed
    }
}

impl<C: Confirmer> Cx<'_, C> {
    /// This node joins the next round. What it sends from now on is not old for that round.
    pub fn join_round(&mut self) {
        assert!(self.me().index().is_some(), "only a node can join a round");
        self.scope::<Round>().joins += 1;
        self.say("joins the round");
    }

    /// The host claims that every old message of the latest round has arrived.
    pub fn confirm_round(&mut self) {
        assert!(self.me().index().is_none(), "only the host can confirm a round");
        self.scope::<Round>().confirmed = true;
        self.say("confirms the round");
    }
}
