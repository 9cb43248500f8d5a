//! The workload, which does all that it legally can, with a detector embedded in each actor.

use std::sync::Arc;

use super::state::{Announcer, Termination, Work, Worker};
use super::truth::{self, ANNOUNCED, TASK_STARTED, WORK_SENT};
use super::{Activity, Detector, Out, Task, Tasks};
use crate::actor::{Bounds, Cx, Milestone, NODES, Protocol, Subject};
use crate::data::Data;
use crate::ids::Id;
use crate::problem::traffic::{self, With};
use crate::problem::typed::{Erased, Typed};
use crate::problem::wire::Payload;
use crate::problem::{MESSAGES, Problem, Property, SENDS, Start, Wire};
use crate::rules::{StepKind, Workload};

const CREATES_WORK: &str = "creates work for {}";
const STARTS_TASK: &str = "starts a local task";

impl<D: Detector> Termination<D> {
    /// Runs one of the detector's handlers, whose name is `hook`, at an actor.
    fn run<S: Data, R>(
        hook: &'static str,
        actor: &mut Announcer<S>,
        mut activity: Activity,
        cx: &mut Cx<Self>,
        handler: impl FnOnce(&mut S, &mut Cx<D>) -> R,
    ) -> R {
        let result = cx.run_hook(hook, &mut actor.state, &mut activity, Wire::of_protocol, handler);
        if activity.announced() {
            cx.say("announces termination");
            cx.witness(ANNOUNCED);
            if !std::mem::replace(&mut actor.announced, true) {
                cx.passes(Milestone::Claimed(Subject::Work));
            }
        }
        result
    }

    fn run_at_node<R>(
        hook: &'static str,
        worker: &mut Worker<D::Node>,
        cx: &mut Cx<Self>,
        handler: impl FnOnce(&mut D::Node, &mut Cx<D>) -> R,
    ) -> R {
        let activity = Activity::new(worker.active)
            .with_parked_work(!worker.parked.is_empty())
            .with_tasks(worker.tasks());
        Self::run(hook, &mut worker.detector, activity, cx, handler)
    }

    /// Asks the detector, and sends the work if it agrees.
    fn try_to_send(&self, worker: &mut Worker<D::Node>, to: Id, cx: &mut Cx<Self>) -> Out<()> {
        let before = worker.detector.clone();
        match Self::run_at_node("send", worker, cx, |node, cx| self.0.send(node, to, cx)) {
            Out::Go(stamp) => {
                cx.witness(WORK_SENT);
                let work = Wire::of_workload(Work(stamp.clone()));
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

    /// The choice points that start and end work within the node. True if one was taken.
    fn works(&self, worker: &mut Worker<D::Node>, cx: &mut Cx<Self>) -> bool {
        if let Some(tasks) = &mut worker.tasks {
            if worker.sends_left > 0 && cx.spending(MESSAGES).may(STARTS_TASK) {
                cx.witness(TASK_STARTED);
                worker.sends_left -= 1;
                tasks.start(Task::Local);
                return true;
            }
            let Some(task) = cx.must_pick("finishes {}", tasks.kinds()) else { return false };
            tasks.finish(task);
            worker.active = tasks.kinds().next().is_some();
            Self::run_at_node("finish", worker, cx, |node, cx| self.0.finish(node, task, cx));
        } else if cx.must("goes idle") {
            worker.active = false;
        } else {
            return false;
        }
        if !worker.active {
            cx.passes(Milestone::Released(Subject::Work));
            Self::run_at_node("idle", worker, cx, |node, cx| self.0.idle(node, cx));
        }
        true
    }
}

impl<D: Detector> Protocol for Termination<D> {
    type Node = Worker<D::Node>;
    type Host = Announcer<D::Host>;
    type Msg = Wire<Work<D::Stamp>, D::Msg>;

    fn node_acts(&self, worker: &mut Self::Node, cx: &mut Cx<Self>) {
        if worker.active && worker.sends_left > 0 {
            let peers = cx.peers();
            if let Some(to) = cx.spending(MESSAGES).may_pick(CREATES_WORK, peers) {
                return self.create_work(worker, to, cx);
            }
        }
        if let Some(to) = cx.must_pick("retries its work for {}", worker.parked.keys().copied()) {
            return self.retry_work(worker, to, cx);
        }
        if worker.active && self.works(worker, cx) {
            return;
        }
        Self::run_at_node("node_acts", worker, cx, |node, cx| self.0.node_acts(node, cx));
    }

    fn at_node(&self, worker: &mut Self::Node, from: Id, msg: Self::Msg, cx: &mut Cx<Self>) {
        match msg.0 {
            Payload::Work(Work(stamp)) => {
                Self::run_at_node("receive", worker, cx, |node, cx| {
                    self.0.receive(node, from, stamp, cx)
                });
                worker.wake();
            }
            Payload::Control(msg) => {
                Self::run_at_node("at_node", worker, cx, |node, cx| {
                    self.0.at_node(node, from, msg, cx)
                });
            }
        }
    }

    fn host_acts(&self, host: &mut Self::Host, cx: &mut Cx<Self>) {
        Self::run("host_acts", host, Activity::new(false), cx, |host, cx| {
            self.0.host_acts(host, cx)
        });
    }

    fn at_host(&self, host: &mut Self::Host, from: Id, msg: Self::Msg, cx: &mut Cx<Self>) {
        if let Payload::Control(msg) = msg.0 {
            Self::run("at_host", host, Activity::new(false), cx, |host, cx| {
                self.0.at_host(host, from, msg, cx)
            });
        }
    }

    fn node_learns_of_crash(&self, worker: &mut Self::Node, dead: Id, cx: &mut Cx<Self>) {
        Self::run_at_node("node_learns_of_crash", worker, cx, |node, cx| {
            self.0.node_learns_of_crash(node, dead, cx)
        });
    }

    fn host_learns_of_crash(&self, host: &mut Self::Host, dead: Id, cx: &mut Cx<Self>) {
        Self::run("host_learns_of_crash", host, Activity::new(false), cx, |host, cx| {
            self.0.host_learns_of_crash(host, dead, cx)
        });
    }
}

impl<D: Detector> Problem for Termination<D> {
    const NAME: &'static str = "termination";

    fn bounds() -> Bounds {
        traffic::default_bounds()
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
            let mut worker = Worker {
                tasks: self.0.design().has_tasks.then(Tasks::default),
                sends_left: bounds[SENDS],
                ..Worker::idle(Announcer { state, announced: false })
            };
            if starter.is_none_or(|starter| starter == id) {
                worker.wake();
            }
            worker
        });
        let nodes = nodes.collect();
        vec![Start::new(Announcer { state: host, announced: false }, nodes)]
    }

    fn properties(&self, bounds: &Bounds) -> Vec<Property<Self>> {
        truth::properties(self.0.design(), bounds).into_iter().map(Property::built_in).collect()
    }

    fn default_searches(&self) -> Vec<Bounds> {
        traffic::searches([NODES, SENDS], &[[2, 2], [3, 1]])
    }

    fn erase(self) -> Erased {
        let mut workload = Workload {
            steps: vec![StepKind::action("work messages (--sends)", CREATES_WORK)],
            hooks: vec!["send", "receive", "idle"],
        };
        if self.0.design().has_tasks {
            workload.steps.push(StepKind::action("local tasks (--sends)", STARTS_TASK));
            workload.hooks.push("finish");
        }
        Erased(Arc::new(Typed { problem: self, workload: Some(workload) }))
    }

    /// It is idle, and an announcement that it made still stands.
    fn remains(&self, worker: &Self::Node) -> Self::Node {
        Worker::idle(Announcer { state: D::Node::default(), announced: worker.detector.announced })
    }

    fn is_workload(msg: &Self::Msg) -> bool {
        msg.control().is_none()
    }
}
