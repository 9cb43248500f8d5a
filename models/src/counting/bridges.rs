//! Two collectors that cooperate through bridge objects (Philippsen 2000, §5).
//!
//! The max counter runs in a cluster, and reference listing in a wide area. Where a reference
//! crosses from one to the other, its sender builds a bridge: an object that holds the reference on
//! one side, and that the other side's collector counts references to. A reference stores the
//! address of its latest bridge, which is therefore live for as long as the reference is.

mod areas;

use std::collections::{BTreeMap, BTreeSet};

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::{
    COLLECT_CYCLES, COPIES, Collection, Collector, Design, Here, OBJECTS, Out, WRITES,
};
use sexton_checker::{Cx, Entry, Id, NODES, Network, Obj, Property, Protocol, Variant, data};

use Bridges::{Paper, ReuseBridge};
use areas::{Area, Collectors, Link, Msg, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bridges {
    Paper,
    ReuseBridge,
}

/// What a reference says of bridges.
#[data]
#[derive(Copy)]
enum Path {
    #[say("")]
    Direct,
    #[say(" over the bridge {0}")]
    Over(Obj),
    /// It stores the bridge's address, but is counted against the object itself (Figure 5).
    #[say(" past the bridge {0}")]
    Past(Obj),
}

#[data]
#[say("{token}{path}")]
pub struct Stamp {
    token: Token,
    path: Path,
}

#[data]
#[derive(Copy)]
#[say("in {area}{path}")]
struct Route {
    area: Area,
    path: Path,
}

#[data]
#[derive(Default)]
pub struct Node {
    /// For each stub, and for an object whose reference has come home over a bridge.
    route: BTreeMap<Obj, Route>,
    /// For each remote object, the bridge that this node has built to it.
    bridge: BTreeMap<Obj, Obj>,
    /// The links that no route uses, and that their collectors have not let go.
    spare: BTreeSet<Link>,
    #[flatten]
    collectors: Collectors,
}

impl Path {
    fn bridge(self) -> Option<Obj> {
        match self {
            Self::Direct => None,
            Self::Over(bridge) | Self::Past(bridge) => Some(bridge),
        }
    }
}

impl Route {
    /// What a reference to `x` on this route is counted against.
    fn link(self, x: Obj) -> Link {
        let target = if let Path::Over(bridge) = self.path { bridge } else { x };
        Link { target, area: self.area }
    }
}

impl Node {
    /// Sets a link aside to be given back, unless it leads to one of this node's own objects.
    fn set_aside(&mut self, link: Link, me: Id) {
        if link.target.home() != me {
            self.spare.insert(link);
        }
    }

    fn bridge_to(&mut self, x: Obj, cx: &mut Cx<Bridges>) -> Obj {
        *self.bridge.entry(x).or_insert_with(|| {
            let bridge = cx.allocate_proxy(x);
            cx.say(format_args!("builds the bridge {bridge}"));
            cx.witness("bridge-built");
            bridge
        })
    }
}

impl Collector for Bridges {
    type Stamp = Stamp;

    fn design(&self) -> Design {
        Design::counting()
    }

    fn created(&self, node: &mut Node, x: Obj, here: Here) {
        node.collectors.created(x, here);
    }

    /// A reference stays in its area if it can. To leave it, it needs a new bridge: because the
    /// receiver cannot reach the object (§5.1), or because it cannot reach the latest bridge (§5.2).
    fn export(&self, node: &mut Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<Stamp> {
        let me = cx.me();
        let Some(area) = Area::ALL.into_iter().find(|area| area.has(me) && area.has(to)) else {
            return Out::Forbid;
        };
        let route = match node.route.get(&x).copied().filter(|_| x.home() != me) {
            None => Route { area, path: Path::Direct },
            Some(own) if own.area.has(to) => own,
            Some(own) => match own.path.bridge().filter(|_| area.has(x.home())) {
                Some(latest) if *self == ReuseBridge => {
                    let short_cut = Link { target: x, area };
                    node.collectors.adopt(short_cut);
                    node.set_aside(short_cut, me);
                    Route { area, path: Path::Past(latest) }
                }
                latest => {
                    if latest.is_some() {
                        cx.witness("bridge-for-collection");
                    }
                    Route { area, path: Path::Over(node.bridge_to(x, cx)) }
                }
            },
        };
        let sent = node.collectors.export(route.link(x), to, cx);
        sent.map(|token| Stamp { token, path: route.path })
    }

    /// A node keeps the route that it has. A second could close a cycle of bridges.
    fn import(&self, node: &mut Node, x: Obj, from: Id, stamp: Stamp, cx: &mut Cx<Self>) {
        let route = Route { area: stamp.token.area(), path: stamp.path };
        let link = route.link(x);
        node.collectors.import(link.target, from, stamp.token, cx);
        if x.home() == cx.me() && route.path == Path::Direct {
            return;
        }
        if node.route.entry(x).or_insert(route).link(x) == link {
            node.spare.remove(&link);
        } else {
            node.set_aside(link, cx.me());
        }
    }

    fn is_blocked(&self, node: &Node, x: Obj, here: Here) -> bool {
        node.route.get(&x).is_some_and(|route| node.collectors.is_blocked(route.link(x), here))
    }

    /// An object stays while either collector needs it (§5.2), and a stub while its own does.
    fn why_pinned(&self, node: &Node, x: Obj, here: Here) -> Option<String> {
        let links = Area::ALL.map(|area| Link { target: x, area }).into_iter();
        let mut links = links.chain(node.route.get(&x).map(|route| route.link(x)));
        links.find_map(|link| node.collectors.why_pinned(link, here))
    }

    fn collected(&self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        if let Some(route) = node.route.remove(&x) {
            node.collectors.collected(route.link(x), cx);
        }
    }

    fn freed(&self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        node.bridge.retain(|_, bridge| *bridge != x);
        node.collectors.freed(x, cx);
    }

    fn proxy_at(&self, node: &Node, x: Obj, _: Here) -> Option<Obj> {
        node.route.get(&x)?.path.bridge()
    }

    fn proxy_in(&self, _: Obj, stamp: &Stamp) -> Option<Obj> {
        stamp.path.bridge()
    }
}

impl Protocol for Bridges {
    type Node = Node;
    type Host = ();
    type Msg = Msg;

    fn at_node(&self, node: &mut Node, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        node.collectors.receive(from, msg, cx);
    }

    /// The local collector's work on what the heap has no stub for: spare links, and a reference
    /// that has come home, like the paper's R4. That is a root: a field holds the object itself.
    fn node_acts(&self, node: &mut Node, cx: &mut Cx<Self>) {
        let (me, here) = (cx.me(), cx.here());
        let is_unpinned = |link: &Link| node.collectors.why_pinned(*link, here).is_none();
        let unpinned: Vec<_> = node.spare.iter().copied().filter(is_unpinned).collect();
        let is_unused = |x: &Obj| x.home() == me && !here.heap().has_root(*x);
        let unused: Vec<_> = node.route.keys().copied().filter(is_unused).collect();
        if let Some(link) = cx.must_pick("gives back its spare link to {}", unpinned) {
            node.spare.remove(&link);
            node.collectors.collected(link, cx);
        } else if let Some(x) = cx.must_pick("collects its bridged reference to {}", unused)
            && let Some(route) = node.route.remove(&x)
        {
            node.set_aside(route.link(x), me);
        }
    }
}

pub fn entry() -> Entry<Collection<Bridges>> {
    let witness = Property::step_witness;
    Entry::new("bridges", "two collectors cooperate through bridge objects")
        .source("Philippsen 2000, §5")
        .network(Network::Fifo)
        .bound(NODES, 4)
        .bound(COPIES, 4)
        .bound_under_faults(COPIES, 3)
        .property(witness("bridge-built", "a reference crosses into the other area"))
        .property(witness("bridge-for-collection", "a reference needs a second bridge (Figure 6)"))
        .property(witness("kept-slot-restored", "the cluster's collector restores a kept slot"))
        .variants(variants())
}

fn variants() -> [Variant<Bridges>; 2] {
    [
        Variant::printed(
            "paper",
            "a reference that leaves its bridge's area gets a new bridge",
            Paper,
        )
        .on_each_network(Holds(126_416), Holds(125_554), Holds(202_390))
        .under_faults(Stuck, UnsafeAndStuck, Stuck)
        .expect(Holds(2_261_488).at([(COPIES, 5)]).heavy())
        .expect(Holds(251_108).at([(WRITES, 1)]))
        .expect(
            Holds(27_867)
                .at([(OBJECTS, 3), (COPIES, 2)])
                .excusing(["bridge-for-collection", "kept-slot-restored"]),
        )
        .expect(Stuck.at([(COLLECT_CYCLES, 1)])),
        Variant::printed(
            "reuse-bridge",
            "no new bridge if the object can be reached: Figure 5",
            ReuseBridge,
        )
        .without_witness("bridge-for-collection")
        .on_each_network(Unsafe, Unsafe, Unsafe)
        .under_faults(Stuck, UnsafeAndStuck, Stuck),
    ]
}
