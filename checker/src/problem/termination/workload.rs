//! The workload, which does all that it legally can, with a detector embedded in each actor.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;

use super::truth::{self, WORK_SENT};
use super::{Activity, Detector, MESSAGES, Out, SENDS};
use crate::actor::{Bounds, Cx, NODES, Protocol};
use crate::data;
use crate::data::{Data, Description};
use crate::ids::{Id, Renaming};
use crate::problem::{Problem, Property, Start};

/// The termination problem, with the detector `D` running on it.
pub struct Termination<D>(D);

impl<D: Detector> From<D> for Termination<D> {
    fn from(detector: D) -> Self {
        Self(detector)
    }
}

/// A node as a property sees it. It dereferences to the detector's state.
#[data]
pub struct Worker<N> {
    active: bool,
    sends_left: u32,
    /// How many messages wait for each receiver.
    pub(super) parked: BTreeMap<Id, u32>,
    #[flatten]
    pub(super) detector: Announcer<N>,
}

/// A detector's state at one actor, and whether it has announced. It dereferences to the former.
#[data]
pub struct Announcer<S> {
    #[flatten]
    state: S,
    pub(super) announced: bool,
}

/// A message as a property sees it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Wire<Stamp, Msg> {
    /// The workload's, with the detector's stamp.
    Work(Stamp),
    /// The detector's own.
    Control(Msg),
}

impl<N> Worker<N> {
    /// Whether the node is working.
    pub fn is_active(&self) -> bool {
        self.active
    }

    /// Whether the node is working or has work parked.
    pub fn is_busy(&self) -> bool {
        self.active || !self.parked.is_empty()
    }
}

impl<N> Deref for Worker<N> {
    type Target = N;

    fn deref(&self) -> &N {
        &self.detector
    }
}

impl<S> Deref for Announcer<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.state
    }
}

impl<Stamp: Data, Msg: Data> Data for Wire<Stamp, Msg> {
    fn rename(&self, renaming: &Renaming) -> Self {
        match self {
            Self::Work(stamp) => Self::Work(stamp.rename(renaming)),
            Self::Control(msg) => Self::Control(msg.rename(renaming)),
        }
    }

    fn describe(&self) -> Description {
        match self {
            Self::Work(stamp) => Description::Words(format!("work{}", With(stamp))),
            Self::Control(msg) => msg.describe(),
        }
    }
}

/// " with weight 1", or nothing for a stamp of `()`.
struct With<'a, Stamp>(&'a Stamp);

impl<Stamp: Data> fmt::Display for With<'_, Stamp> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stamp = self.0.describe();
        if stamp.is_unit() { Ok(()) } else { write!(f, " with {stamp}") }
    }
}

impl<D: Detector> Termination<D> {
    /// Runs one of the detector's handlers at an actor.
    fn run<S, R>(
        actor: &mut Announcer<S>,
        mut activity: Activity,
        cx: &mut Cx<Self>,
        handler: impl FnOnce(&mut S, &mut Cx<D>) -> R,
    ) -> R {
        let result = cx.embed(&mut activity, Wire::Control, |cx| handler(&mut actor.state, cx));
        actor.announced |= activity.announced();
        result
    }

    fn run_at_node<R>(
        worker: &mut Worker<D::Node>,
        cx: &mut Cx<Self>,
        handler: impl FnOnce(&mut D::Node, &mut Cx<D>) -> R,
    ) -> R {
        let activity = Activity::new(worker.active).with_parked_work(!worker.parked.is_empty());
        Self::run(&mut worker.detector, activity, cx, handler)
    }

    /// Asks the detector, and sends the work if it agrees.
    fn try_to_send(&self, worker: &mut Worker<D::Node>, to: Id, cx: &mut Cx<Self>) -> Out<()> {
        let before = worker.detector.clone();
        match Self::run_at_node(worker, cx, |node, cx| self.0.send(node, to, cx)) {
            Out::Go(stamp) => {
                cx.witness(WORK_SENT);
                let work = Wire::Work(stamp.clone());
                cx.send_saying(to, work, format_args!("sends it{}", With(&stamp)));
                Out::Go(())
            }
            Out::Park => Out::Park,
            Out::Forbid => {
                assert!(
                    worker.detector == before && cx.sends() == 0,
                    "`send` changed the node or sent a message, and then answered `Out::Forbid`"
                );
                Out::Forbid
            }
        }
    }

    fn create_work(&self, worker: &mut Worker<D::Node>, to: Id, cx: &mut Cx<Self>) {
        match self.try_to_send(worker, to, cx) {
            Out::Forbid => return,
            Out::Go(()) => {}
            Out::Park => {
                *worker.parked.entry(to).or_default() += 1;
                cx.say("parks the work");
            }
        }
        worker.sends_left -= 1;
    }

    fn retry_work(&self, worker: &mut Worker<D::Node>, to: Id, cx: &mut Cx<Self>) {
        if self.try_to_send(worker, to, cx) == Out::Go(()) {
            worker.parked.entry(to).and_modify(|waiting| *waiting -= 1);
            worker.parked.retain(|_, waiting| *waiting > 0);
        }
    }
}

impl<D: Detector> Protocol for Termination<D> {
    type Node = Worker<D::Node>;
    type Host = Announcer<D::Host>;
    type Msg = Wire<D::Stamp, D::Msg>;

    fn node_acts(&self, worker: &mut Self::Node, cx: &mut Cx<Self>) {
        if worker.active && worker.sends_left > 0 {
            let peers = cx.peers();
            if let Some(to) = cx.spending(MESSAGES).may_pick("creates work for {}", peers) {
                return self.create_work(worker, to, cx);
            }
        }
        if let Some(to) = cx.must_pick("retries its work for {}", worker.parked.keys().copied()) {
            return self.retry_work(worker, to, cx);
        }
        if worker.active && cx.must("goes idle") {
            worker.active = false;
            return Self::run_at_node(worker, cx, |node, cx| self.0.idle(node, cx));
        }
        Self::run_at_node(worker, cx, |node, cx| self.0.node_acts(node, cx));
    }

    fn at_node(&self, worker: &mut Self::Node, from: Id, msg: Self::Msg, cx: &mut Cx<Self>) {
        match msg {
            Wire::Work(stamp) => {
                Self::run_at_node(worker, cx, |node, cx| self.0.receive(node, from, stamp, cx));
                worker.active = true;
            }
            Wire::Control(msg) => {
                Self::run_at_node(worker, cx, |node, cx| self.0.at_node(node, from, msg, cx));
            }
        }
    }

    fn host_acts(&self, host: &mut Self::Host, cx: &mut Cx<Self>) {
        Self::run(host, Activity::new(false), cx, |host, cx| self.0.host_acts(host, cx));
    }

    fn at_host(&self, host: &mut Self::Host, from: Id, msg: Self::Msg, cx: &mut Cx<Self>) {
        if let Wire::Control(msg) = msg {
            Self::run(host, Activity::new(false), cx, |host, cx| {
                self.0.at_host(host, from, msg, cx)
            });
        }
    }
}

impl<D: Detector> Problem for Termination<D> {
    const NAME: &'static str = "termination";

    fn bounds() -> Bounds {
        Bounds::default().with(NODES, 3).with(SENDS, 1).with(MESSAGES, None)
    }

    fn starts(&self, bounds: &Bounds) -> Vec<Start<Self>> {
        let ids: Vec<_> = (0..bounds[NODES] as usize).map(Id::node).collect();
        let starter = self.0.starter();
        if let Some(starter) = starter {
            assert!(ids.contains(&starter), "the starter, {starter}, is not one of the nodes");
        }
        let mut host = D::Host::default();
        let nodes = ids.into_iter().map(|id| {
            let mut state = D::Node::default();
            self.0.start(&mut host, id, &mut state, bounds);
            Worker {
                active: starter.is_none_or(|starter| starter == id),
                sends_left: bounds[SENDS],
                parked: BTreeMap::new(),
                detector: Announcer { state, announced: false },
            }
        });
        let nodes = nodes.collect();
        vec![Start::new(Announcer { state: host, announced: false }, nodes)]
    }

    fn properties(&self, bounds: &Bounds) -> Vec<Property<Self>> {
        truth::properties(bounds)
    }

    fn is_workload(msg: &Self::Msg) -> bool {
        matches!(msg, Wire::Work(_))
    }
}
