//! Cap'n Proto's RPC protocol, below level 3, after its `rpc.capnp`.
//!
//! Each connection has a table of exports, with a count of how often each was sent. The importer
//! tallies its receipts, and releases that many. So a release that crosses a new send leaves the
//! export standing. A capability for a third party is a proxy, which makes a chain of such counts.

use std::collections::BTreeMap;

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::Assumption::{HangsUp, ProxiesRelay};
use sexton_checker::collection::{
    CALLS, COPIES, Call, Collection, Collector, Design, Here, OBJECTS, Out, WRITES,
};
use sexton_checker::{
    Bag, Cx, Entry, Id, NODES, Network, Obj, Property, Protocol, System, Variant, data,
};

use crate::counts::Counts;
use crate::listing::Hold;
use CapnProto::{IgnoreImplicitRelease, ReleaseAll, ReleaseOne, Specified};
use Msg::{ImplicitRelease, Release, ReleaseWhole};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CapnProto {
    Specified,
    ReleaseOne,
    ReleaseAll,
    IgnoreImplicitRelease,
}

/// An export is named by what it exports: the object itself, or a proxy.
#[data]
pub enum Msg {
    #[say("a release of {1} for {0}")]
    Release(Obj, i64),
    #[say("a release of {0} with no count")]
    ReleaseWhole(Obj),
    /// The flag `releaseParamCaps` of a return.
    #[say("the release of the parameter {0}")]
    ImplicitRelease(Obj),
}

/// The export that a reference names. It is the sender's, or one that goes back to its exporter.
#[data]
#[derive(Copy)]
#[say("the export {0}")]
pub struct Descriptor(Obj);

#[data]
#[derive(Copy)]
#[say("its other capability for {x}, the export {export}")]
struct Spare {
    x: Obj,
    export: Obj,
}

#[data]
#[derive(Default)]
pub struct Node {
    /// How often each export was sent on each connection, less what was released.
    exports: Counts<Hold>,
    /// The export behind this node's handle on each remote object.
    imports: BTreeMap<Obj, Obj>,
    /// Capabilities that reach an object by another way than the handle does.
    spares: Bag<Spare>,
    /// By export, the receipts that are to be released.
    received: Counts,
    /// The receipts that came as a parameter of a call that is being served.
    parameters: BTreeMap<Call, Obj>,
    /// This node's proxy for each object that it has passed on.
    proxies: BTreeMap<Obj, Obj>,
}

impl CapnProto {
    fn drop_import(self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        let Some(export) = node.imports.remove(&x) else { return };
        if let receipts @ 1.. = node.received.take(export) {
            self.release(export, receipts, cx);
        }
    }

    fn release(self, export: Obj, receipts: i64, cx: &mut Cx<Self>) {
        let release = match self {
            ReleaseOne => Release(export, 1),
            ReleaseAll => ReleaseWhole(export),
            Specified | IgnoreImplicitRelease => Release(export, receipts),
        };
        cx.send(export.home(), release);
    }
}

impl Collector for CapnProto {
    type Stamp = Descriptor;

    fn design(&self) -> Design {
        Design::counting().with_calls().assuming(HangsUp).assuming(ProxiesRelay)
    }

    /// Each send raises the export's count. An import that goes back to its exporter changes none.
    fn export(&self, node: &mut Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<Descriptor> {
        let export = match node.imports.get(&x) {
            _ if cx.knows_of_crash(to) => return Out::Forbid,
            Some(&import) if import.home() == to => return Out::Go(Descriptor(import)),
            Some(_) => *node.proxies.entry(x).or_insert_with(|| cx.allocate_proxy(x)),
            None => x,
        };
        node.exports.add(Hold { x: export, holder: to }, 1);
        Out::Go(Descriptor(export))
    }

    /// Each receipt is tallied. An owner has no use for a detour to its own object.
    fn import(&self, node: &mut Node, x: Obj, _: Id, named: Descriptor, cx: &mut Cx<Self>) {
        let Descriptor(export) = named;
        if export.home() == cx.me() {
            return;
        }
        if x.home() == cx.me() {
            self.release(export, 1, cx);
        } else if *node.imports.entry(x).or_insert(export) == export {
            node.received.add(export, 1);
        } else {
            node.spares.insert(Spare { x, export });
        }
    }

    fn why_pinned(&self, node: &Node, x: Obj, _: Here) -> Option<String> {
        let export = node.exports.iter().find(|&(hold, count)| hold.x == x && count > 0);
        export.map(|(hold, count)| format!("its count for {} is {count}", hold.holder))
    }

    /// When the last handle goes, the importer releases its tally.
    fn collected(&self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        self.drop_import(node, x, cx);
    }

    fn freed(&self, node: &mut Node, freed: Obj, _: &mut Cx<Self>) {
        node.proxies.retain(|_, proxy| *proxy != freed);
    }

    /// A call goes straight to the owner, so one through a proxy is left out.
    fn can_call(&self, node: &Node, x: Obj, here: Here) -> bool {
        self.proxy_at(node, x, here).is_none()
    }

    /// The call holds the receipt of its parameter.
    fn serves(&self, node: &mut Node, call: Call, argument: Option<Obj>, _: &mut Cx<Self>) {
        let import = argument.and_then(|x| node.imports.get(&x));
        if let Some(&export) = import.filter(|export| export.home() == call.caller()) {
            node.received.add(export, -1);
            node.parameters.insert(call, export);
        }
    }

    /// The return releases the parameter, unless the callee has kept a handle on it.
    fn answers(&self, node: &mut Node, call: Call, cx: &mut Cx<Self>) -> Option<Msg> {
        let export = node.parameters.remove(&call)?;
        if node.imports.values().any(|&import| import == export) {
            node.received.add(export, 1);
            return None;
        }
        cx.witness(IMPLICIT);
        Some(ImplicitRelease(export))
    }

    fn proxy_at(&self, node: &Node, x: Obj, _: Here) -> Option<Obj> {
        node.imports.get(&x).copied().filter(|&export| export != x)
    }

    fn proxy_in(&self, x: Obj, &Descriptor(export): &Descriptor) -> Option<Obj> {
        (export != x).then_some(export)
    }
}

impl Protocol for CapnProto {
    type Node = Node;
    type Host = ();
    type Msg = Msg;

    /// The exporter subtracts what is released. At zero the export is gone.
    fn at_node(&self, node: &mut Node, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        let hold = |x| Hold { x, holder: from };
        let (export, amount) = match msg {
            ImplicitRelease(_) if *self == IgnoreImplicitRelease => return cx.say("ignores that"),
            ImplicitRelease(export) => (export, 1),
            Release(export, amount) => (export, amount),
            ReleaseWhole(export) => (export, node.exports.of(hold(export))),
        };
        cx.require("release-is-covered", amount <= node.exports.of(hold(export)));
        node.exports.add(hold(export), -amount);
    }

    /// A program with two capabilities for one object keeps either. A proxy keeps the older.
    fn node_acts(&self, node: &mut Node, cx: &mut Cx<Self>) {
        let spares = || node.spares.iter().copied();
        let can_serve =
            |it: &Spare| node.imports.contains_key(&it.x) && !node.proxies.contains_key(&it.x);
        if let Some(spare) = cx.must_pick("drops {}", spares()) {
            node.spares.remove(&spare);
            self.release(spare.export, 1, cx);
        } else if let Some(spare) = cx.may_pick("switches to {}", spares().filter(can_serve)) {
            node.spares.remove(&spare);
            self.drop_import(node, spare.x, cx);
            node.imports.insert(spare.x, spare.export);
            node.received.add(spare.export, 1);
        }
    }

    /// A disconnection releases every export of that connection.
    fn node_learns_of_crash(&self, node: &mut Node, dead: Id, _: &mut Cx<Self>) {
        node.exports.retain(|hold| hold.holder != dead);
    }
}

/// Whether each count is its importer's tally, and what is in flight either way.
fn counts_balance(system: &System<Collection<CapnProto>>) -> bool {
    let mut surplus = Counts::default();
    for (holder, node) in system.nodes_by_id() {
        node.exports.iter().for_each(|(hold, count)| surplus.add(hold, count));
        let spares = node.spares.iter().map(|spare| &spare.export);
        let others = node.parameters.values().chain(spares).map(|&export| (export, 1));
        node.received.iter().chain(others).for_each(|(x, n)| surplus.add(Hold { x, holder }, -n));
    }
    for sent in system.in_flight() {
        let sends = sent.msg.stamps().filter(|(_, named)| named.0.home() == sent.from);
        sends.for_each(|(_, named)| surplus.add(Hold { x: named.0, holder: sent.to }, -1));
        match sent.msg.control().or(sent.msg.rider()) {
            Some(&Release(x, amount)) => surplus.add(Hold { x, holder: sent.from }, -amount),
            Some(&ImplicitRelease(x)) => surplus.add(Hold { x, holder: sent.from }, -1),
            Some(ReleaseWhole(_)) | None => {}
        }
    }
    surplus.iter().all(|(it, _)| system.has_crashed(it.holder) || system.has_crashed(it.x.home()))
}

const IMPLICIT: &str = "released-by-return";

pub fn entry() -> Entry<Collection<CapnProto>> {
    Entry::new("capnproto", "a count on each connection, and proxies for third parties")
        .source("Cap'n Proto's RPC specification")
        .network(Network::Fifo)
        .bound(OBJECTS, 2)
        .bound(COPIES, 2)
        .bound(CALLS, 1)
        .property(
            Property::invariant(
                "counts-balance",
                "an export's count is its importer's tally, with the sends and releases in flight",
                counts_balance,
            )
            .symmetric(),
        )
        .property(Property::requirement(
            "release-is-covered",
            "a release is never more than its export's count",
        ))
        .property(Property::step_witness(IMPLICIT, "a return releases its call's parameter"))
        .variants(variants())
}

fn variants() -> [Variant<CapnProto>; 4] {
    let without_calls = |variant: Variant<CapnProto>| {
        variant.bound(NODES, 2).bound(OBJECTS, 1).bound(CALLS, 0).without_witness(IMPLICIT)
    };
    [
        Variant::printed("specified", "a release gives back the importer's tally", Specified)
            .on_each_network(Holds(36_155), Holds(34_131), Unsafe)
            .under_faults(Stuck, Unsafe, Holds(166_275))
            .expect(Holds(9_947).at([(OBJECTS, 1), (COPIES, 4), (CALLS, 0)]).excusing([IMPLICIT]))
            .expect(
                Holds(177_526)
                    .at([(NODES, 4), (OBJECTS, 1), (COPIES, 3), (CALLS, 0)])
                    .crashes(2)
                    .excusing([IMPLICIT]),
            )
            .expect(
                Holds(520_827)
                    .at([(OBJECTS, 1), (COPIES, 4), (CALLS, 1)])
                    .crashes(1)
                    .excusing([IMPLICIT]),
            )
            .expect(Holds(8_650).at([(WRITES, 2), (CALLS, 0)]).excusing([IMPLICIT])),
        without_calls(Variant::mutant("release-one", "a release always gives back 1", ReleaseOne))
            .on_each_network(Stuck, Stuck, UnsafeAndStuck),
        without_calls(Variant::mutant("release-all", "a release has no count", ReleaseAll))
            .on_each_network(Unsafe, Unsafe, Unsafe),
        Variant::mutant(
            "ignore-implicit-release",
            "the caller ignores a return's release of the parameter",
            IgnoreImplicitRelease,
        )
        .bound(NODES, 2)
        .bound(COPIES, 1)
        .on_each_network(Stuck, Stuck, UnsafeAndStuck),
    ]
}
