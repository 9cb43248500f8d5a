//! What the author of a distributed collector writes.

use super::{Call, Heap, Out, Phase};
use crate::actor::{Bounds, Cx, Protocol};
use crate::data::Data;
use crate::ids::{Id, Obj};

/// A protocol that follows references between nodes, and [pins](Self::why_pinned) what is still needed.
///
/// Each node's local collector does the rest, in fair steps of its own. It frees an object that no
/// root and no pinned object leads to. It collects a stub that nothing refers to and that is not
/// pinned. A collector that [traces](Self::TRACES) may do without one.
pub trait Collector: Protocol<Node: Default, Host: Default> {
    /// What rides on each reference in a message, and on a migrating object; `()` if nothing does.
    type Stamp: Data;

    /// Excuses the garbage that a cycle through several nodes holds, as counting must. With
    /// [`TRACES`](Self::TRACES), such garbage waits for a round, and other garbage needs none.
    const LEAVES_CYCLES: bool = false;

    /// Asks for a workload that calls remote objects. A call goes to the object's
    /// [home](Obj::home), so a collector cannot have both calls and migration.
    const HAS_CALLS: bool = false;

    /// Makes each call a fetch. It carries no reference, and its answer uses up the caller's: the
    /// roots and fields that held it are cleared, and the stub is [collected](Self::collected), even
    /// if it is pinned. So while a fetch is out they keep nothing live, not even if the reference
    /// arrives again. The fetch itself does, as does a copy that is sent to another node.
    const CALLS_ARE_FETCHES: bool = false;

    /// Says that a node can have an object made at another. The system then also starts with each
    /// object as a root of some other node alone, which [`shared`](Self::shared) is told.
    const CREATES_REMOTELY: bool = false;

    /// Says that a node which has learnt of a crash discards all that still comes from the dead
    /// node, as when a connection has closed. References in such messages keep nothing live.
    const HANGS_UP: bool = false;

    /// Says that a reference with a [proxy](Self::proxy_at) reaches its object only through that. It
    /// then keeps the object live no longer once a node on the way has crashed.
    const PROXIES_RELAY: bool = false;

    /// Asks for a workload that migrates objects.
    const HAS_MIGRATION: bool = false;

    /// Says that the collector works in rounds. An action that is
    /// [spending](Cx::spending) [`ROUNDS`](super::ROUNDS) starts one, and what is garbage at that
    /// moment has to be freed. The system starts from every heap with few [roots](super::ROOTS).
    /// Such a collector has neither calls nor migration.
    const TRACES: bool = false;

    /// Promises that a tracing collector does the same whichever of a node's objects has which name.
    /// Of the heaps that differ only in that, a search then starts from one. It is untrue of one
    /// that lays objects out, or sends messages down one channel, in the order of their names.
    const OBJECTS_ARE_ALIKE: bool = false;

    /// False for a collector that does all its own [freeing](Cx::free). There are then no stubs.
    const HAS_LOCAL_COLLECTOR: bool = true;

    /// Sets up one node, and the host's books on it, once the heap that it starts with is built.
    fn start(&self, _host: &mut Self::Host, _id: Id, _node: &mut Self::Node, _bounds: &Bounds) {}

    /// In the heap that the system starts with, `holder` has references to `owner`'s `x`. This is
    /// told once for each holder. A tracing collector must leave both as if `x` had been sent long ago.
    fn shared(&self, _owner: &mut Self::Node, _holder: &mut Self::Node, _holder_id: Id, _x: Obj) {}

    /// The node has a new object: one that it starts with, or one that the workload allocates.
    fn created(&self, _node: &mut Self::Node, _x: Obj, _bounds: &Bounds) {}

    /// The node wants to send a reference to `x`, which may be its own object or a remote one.
    fn export(&self, node: &mut Self::Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<Self::Stamp>;

    /// A reference to `x` arrives. The node may be its owner, or hold one already.
    fn import(
        &self,
        node: &mut Self::Node,
        x: Obj,
        from: Id,
        stamp: Self::Stamp,
        cx: &mut Cx<Self>,
    );

    /// Why the local collector must keep the object or stub `x`, if it must: a clause such as "its
    /// count is 2", which the report of a leak repeats. A pin is no root for the ground truth.
    fn why_pinned(&self, _node: &Self::Node, _x: Obj) -> Option<String> {
        None
    }

    /// The local collector has collected the node's stub of `x`.
    fn collected(&self, _node: &mut Self::Node, _x: Obj, _cx: &mut Cx<Self>) {}

    /// The local collector has freed the node's object `x`.
    fn freed(&self, _node: &mut Self::Node, _x: Obj, _cx: &mut Cx<Self>) {}

    /// Whether the program has to wait before it can use, or drop, its root `x`. A wait that never
    /// ends violates liveness.
    fn is_blocked(&self, _node: &Self::Node, _x: Obj) -> bool {
        false
    }

    /// The write barrier. A field of the node's `x` is about to lose `old`, and to hold `new`.
    fn writes(
        &self,
        _node: &mut Self::Node,
        _x: Obj,
        _old: Option<Obj>,
        _new: Option<Obj>,
        _cx: &mut Cx<Self>,
    ) {
    }

    /// Where the node stands with a tracing round. One that never ends violates liveness.
    fn phase(&self, _node: &Self::Node) -> Phase {
        Phase::Between
    }

    /// How many rounds a tracing collector may take to free garbage. Garbage falls due only at the
    /// start of a round that leaves so many, itself included.
    fn rounds_needed(&self) -> u32 {
        1
    }

    /// What a round that starts now takes for live by design, such as an old generation. Garbage
    /// that these lead to does not fall due. So name no more than the algorithm does.
    fn spared(&self, _node: &Self::Node, _heap: &Heap) -> Vec<Obj> {
        vec![]
    }

    /// Whether a message is a tracing collector's mark, which a simulation counts as work.
    fn is_mark(&self, _msg: &Self::Msg) -> bool {
        false
    }

    /// Where a reference that is given to `to` goes next from `at`, in a system of this many nodes.
    /// A node on the way passes it on in the step that receives it.
    fn next_hop(&self, _at: Id, to: Id, _nodes: usize) -> Id {
        to
    }

    /// Whether the program can call its remote root `x`.
    fn can_call(&self, _node: &Self::Node, _x: Obj) -> bool {
        true
    }

    /// The node makes a call. Its argument, if it has one, has been through [`export`](Self::export).
    fn calls(&self, _node: &mut Self::Node, _call: Call, _cx: &mut Cx<Self>) {}

    /// A call arrives. Its argument, if it has one, has been through [`import`](Self::import).
    fn serves(
        &self,
        _node: &mut Self::Node,
        _call: Call,
        _argument: Option<Obj>,
        _cx: &mut Cx<Self>,
    ) {
    }

    /// The node answers a call. A message that this returns rides on the answer, and goes to the
    /// caller's [`at_node`](Protocol::at_node) in the step that receives that.
    fn answers(
        &self,
        _node: &mut Self::Node,
        _call: Call,
        _cx: &mut Cx<Self>,
    ) -> Option<Self::Msg> {
        None
    }

    /// The node's call is answered, or has failed because the owner has crashed. Its result, if it
    /// has one, has been through [`import`](Self::import).
    fn answered(&self, _node: &mut Self::Node, _call: Call, _cx: &mut Cx<Self>) {}

    /// The node's object `x` leaves for `to`, and a stub takes its place. Each of its fields has
    /// been through [`export`](Self::export), which must have answered [`Out::Go`].
    fn emigrate(&self, _node: &mut Self::Node, x: Obj, _to: Id, _cx: &mut Cx<Self>) -> Self::Stamp {
        panic!("{x} cannot migrate: a collector with `HAS_MIGRATION` must define `emigrate`")
    }

    /// The object `x` has arrived. Each of its fields goes through [`import`](Self::import) next.
    fn immigrate(
        &self,
        _node: &mut Self::Node,
        _x: Obj,
        _from: Id,
        _stamp: Self::Stamp,
        _cx: &mut Cx<Self>,
    ) {
    }

    /// The [proxy](Cx::allocate_proxy) whose address the node's reference to `x` stores, if any.
    /// For the ground truth, a proxy is live while such a reference is.
    fn proxy_at(&self, _node: &Self::Node, _x: Obj) -> Option<Obj> {
        None
    }

    /// The same, for a reference in a message.
    fn proxy_in(&self, _x: Obj, _stamp: &Self::Stamp) -> Option<Obj> {
        None
    }
}

impl<C: Collector> Cx<'_, C> {
    /// This node's share of the heap. The host's is empty.
    pub fn heap(&mut self) -> &Heap {
        self.scope::<Heap>()
    }

    /// A new object of the collector's own, whose one field holds this node's reference to `x`.
    /// The workload never sees it, and the local collector frees it unless it is pinned.
    pub fn allocate_proxy(&mut self, x: Obj) -> Obj {
        let me = self.me();
        self.scope::<Heap>().allocate(me, vec![Some(x)])
    }
}
