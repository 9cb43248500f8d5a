//! Whether the old messages have arrived, whatever the protocol believes.

use super::{Arrival, Confirmer, ROUNDS};
use crate::actor::Bounds;
use crate::ids::Id;
use crate::problem::traffic::allows_a_message;
use crate::problem::{Property, System};
use crate::words::and_list;

pub(super) const MESSAGE_SENT: &str = "message-sent";
pub(super) const CONFIRMED: &str = "round-confirmed";
const SAFETY: &str = "no-early-confirmation";

/// The messages that have not arrived, though a round for which they are old is confirmed: each
/// one's sender, its receiver and what became of it. A node that has not joined that round can
/// still add to them.
fn overdue<C: Confirmer>(
    system: &System<Arrival<C>>,
) -> impl Iterator<Item = (Id, Id, &'static str)> {
    let confirmed = system.host().rounds_confirmed;
    let in_flight = system.in_flight().map(|sent| (sent, "is still in flight"));
    (in_flight.chain(system.lost().map(|sent| (sent, "was lost"))))
        .filter(move |(sent, _)| sent.msg.is_old_for(confirmed))
        .map(|(sent, status)| (sent.from, sent.to, status))
}

fn what_is_overdue<C: Confirmer>(system: &System<Arrival<C>>) -> String {
    let mut messages: Vec<_> = overdue(system)
        .map(|(from, to, status)| format!("an old message from {from} to {to} {status}"))
        .collect();
    messages.dedup();
    let round = system.host().rounds_confirmed;
    format!("the host confirmed round {round}, but {}", and_list(messages))
}

/// A protocol whose nodes joined early would have no old messages to wait for.
fn early_joiner<C: Confirmer>(system: &System<Arrival<C>>) -> Option<Id> {
    let started = system.host().rounds_started;
    system.nodes_by_id().find(|(_, node)| node.rounds_joined > started).map(|(id, _)| id)
}

pub(super) fn properties<C: Confirmer>(bounds: &Bounds) -> Vec<Property<Arrival<C>>> {
    let safety = Property::safety(
        SAFETY,
        "a round is confirmed only when its old messages have arrived",
        |system| overdue(system).next().is_none(),
    )
    .explained(what_is_overdue);

    let joins = Property::invariant(
        "no-early-join",
        "a node joins only rounds that have started",
        |system| early_joiner(system).is_none(),
    )
    .explained(|system| {
        format!("{} joined a round that has not started", and_list(early_joiner(system)))
    });

    let rounds = bounds[ROUNDS];
    let liveness = Property::<Arrival<C>>::eventually(
        "eventually-confirmed",
        "every round is confirmed in the end",
        move |system| system.host().rounds_confirmed == rounds,
    )
    .explained(|system| match system.host().open_round() {
        Some(round) => format!("round {round} is never confirmed"),
        None => format!("round {} never starts", system.host().rounds_started + 1),
    });

    let sent = Property::step_witness(MESSAGE_SENT, "a node sends a message").needed_by(SAFETY);
    let confirmed = Property::step_witness(CONFIRMED, "a round is confirmed").needed_by(SAFETY);
    [safety, joins, liveness, confirmed.quiet()]
        .into_iter()
        .chain(allows_a_message(bounds).then_some(sent))
        .collect()
}
