//! Whether the system has terminated, whatever its detector believes.

use super::{Design, Detector, Termination};
use crate::actor::Bounds;
use crate::ids::{HOST, Id};
use crate::problem::traffic::{allows_a_message, has_budget};
use crate::problem::{Property, System};
use crate::words::and_list;

pub(super) const WORK_SENT: &str = "work-sent";
pub(super) const ANNOUNCED: &str = "termination-announced";
const SAFETY: &str = "no-early-announcement";
const LIVENESS: &str = "eventually-announced";
pub(super) const TASK_STARTED: &str = "local-task-started";

/// A reason why the system has not terminated.
enum Unfinished {
    Active(Id),
    Parked { at: Id, to: Id },
    InFlight { from: Id, to: Id },
}

fn unfinished<D: Detector>(system: &System<Termination<D>>) -> impl Iterator<Item = Unfinished> {
    let at_nodes = system.nodes_by_id().flat_map(|(at, node)| {
        let parked = node.parked.keys().map(move |&to| Unfinished::Parked { at, to });
        node.is_active().then_some(Unfinished::Active(at)).into_iter().chain(parked)
    });
    let in_flight = (system.in_flight().filter(|sent| sent.msg.control().is_none()))
        .map(|sent| Unfinished::InFlight { from: sent.from, to: sent.to });
    at_nodes.chain(in_flight)
}

fn terminated<D: Detector>(system: &System<Termination<D>>) -> bool {
    unfinished(system).next().is_none()
}

fn announcer<D: Detector>(system: &System<Termination<D>>) -> Option<Id> {
    let node = || system.nodes_and_remains().position(|node| node.detector.announced).map(Id::node);
    system.host().announced.then_some(HOST).or_else(node)
}

fn what_remains<D: Detector>(system: &System<Termination<D>>) -> String {
    let mut reasons: Vec<_> = unfinished(system)
        .map(|reason| match reason {
            Unfinished::Active(node) => format!("{node} is still active"),
            Unfinished::Parked { at, to } => format!("{at} still has work for {to} parked"),
            Unfinished::InFlight { from, to } => {
                format!("work from {from} to {to} is still in flight")
            }
        })
        .collect();
    reasons.dedup();
    and_list(reasons)
}

pub(super) fn properties<D: Detector>(
    design: Design,
    bounds: &Bounds,
) -> Vec<Property<Termination<D>>> {
    let safety = Property::safety(
        SAFETY,
        "termination is announced only when all work has ended",
        |system| announcer(system).is_none() || terminated(system),
    )
    .explained(|system| {
        let announcer = and_list(announcer(system));
        format!("{announcer} announced termination, but {}", what_remains(system))
    });

    // Not "terminated leads to announced": a detector that parks work for ever would pass that.
    let liveness =
        Property::eventually(LIVENESS, "termination is announced in the end", |system| {
            announcer(system).is_some()
        })
        .explained(|system| match terminated(system) {
            true => "all work has ended, but termination is never announced".into(),
            false => format!("termination is never announced, and {}", what_remains(system)),
        });

    let work_sent = Property::step_witness(WORK_SENT, "a node sends work")
        .hinting("No send was allowed: does `send` ever answer `Out::Go`?")
        .needed_by(SAFETY)
        .needed_by(LIVENESS);
    let announced = Property::step_witness(ANNOUNCED, "termination is announced").needed_by(SAFETY);
    let task_started = Property::step_witness(TASK_STARTED, "a node starts a local task");
    let witnesses = [
        Some(announced.quiet()),
        allows_a_message(bounds).then_some(work_sent),
        (design.has_tasks && has_budget(bounds)).then_some(task_started),
    ];
    [safety, liveness].into_iter().chain(witnesses.into_iter().flatten()).collect()
}
