//! The system of a simulation. No step's cost depends on the number of nodes: each changes one
//! actor, samples one action, and leaves the whole system alone unless the protocol makes a claim.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::agenda::Agenda;
use super::clock::Tick;
use super::report::{Breach, Tally};
use super::stopwatch::Stopwatch;
use super::wires::Wires;
use crate::actor::{LocalOf, Milestone, Mode, Subject, Turn};
use crate::data::Data;
use crate::ids::{Id, Obj};
use crate::network::{Envelope, Fate};
use crate::problem::{Kind, Problem, PropertyId, PropertySet, System};
use crate::random::chance::round_from;
use crate::system::{Attempt, Expense, Ledger, MenuItem, Model, ModelError, guarded};
use crate::words::abridged;

/// While its budget lasts, a fault hits one in this many of the messages that it can. A crash hits
/// the receiver.
const FAULT_ODDS: u32 = 50;
/// An optional action is given up after this many of its options. A fair one has all of them tried.
const OPTIONAL_TRIES: usize = 4;
/// What is wrong with a thousand nodes can take pages to say.
const LONGEST_WHY: usize = 400;

pub(super) struct World<'m, P: Problem> {
    model: &'m Model<P>,
    rng: Rng,
    ledger: Ledger,
    actors: Vec<LocalOf<P>>,
    wires: Wires<P::Msg>,
    work_in_flight: u64,
    agenda: Agenda,
    /// How many steps had been taken when the actors that wait for a guard were last woken.
    woken_at: Option<u64>,
    /// Objects whose freeing needs no look at the whole system.
    dead: BTreeSet<Obj>,
    pub record: Record,
}

/// What has happened so far.
#[derive(Default)]
pub(super) struct Record {
    pub now: Tick,
    pub last_spending: Tick,
    pub steps: u64,
    pub crashed: Vec<usize>,
    pub tally: Tally,
    pub stopwatch: Stopwatch,
    pub breaches: BTreeMap<PropertyId, Breach>,
}

impl<'m, P: Problem> World<'m, P> {
    pub fn new(model: &'m Model<P>, seed: u64, burst: u32) -> Self {
        let mut rng = Rng::with_seed(seed);
        let start = model.starts[rng.u64(..model.starts.len() as u64) as usize].state.clone();
        Self {
            model,
            rng,
            ledger: start.ledger,
            actors: start.actors,
            wires: Wires::new(model.network()),
            work_in_flight: 0,
            agenda: Agenda::new(model.nodes, burst),
            woken_at: None,
            dead: BTreeSet::new(),
            record: Record::default(),
        }
    }

    pub fn begin(&mut self) -> Result<(), ModelError> {
        self.judge(self.model.outline.violable())?;
        Id::actors(self.model.nodes).try_for_each(|actor| self.plan(actor))
    }

    /// Lets the next thing happen. False once nothing more has to.
    pub fn advance(&mut self) -> Result<bool, ModelError> {
        match (self.wires.next_arrival(), self.agenda.next()) {
            (Some(arrival), due) if due.is_none_or(|(due, _)| arrival <= due) => {
                self.record.now = arrival;
                self.carry()?;
            }
            (_, Some((due, actor))) => {
                self.record.now = due;
                self.act(actor)?;
            }
            // A guard sees the whole system, so any step may have opened it.
            _ if self.woken_at.replace(self.record.steps) != Some(self.record.steps) => {
                self.agenda.take_waiting().into_iter().try_for_each(|actor| self.plan(actor))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn view<R>(&self, look: impl FnOnce(&System<P>) -> R) -> R {
        let (actors, queues) = (&Vec::from_iter(&self.actors), &self.wires.queues());
        let (bounds, left) = (&self.model.outline.settings.bounds, self.ledger.of_bounds());
        look(&System { bounds, left, actors, queues })
    }

    fn turn(&self, actor: Id, mode: Mode) -> Turn {
        let mut turn = Turn::new(actor, self.model.nodes, mode, false);
        turn.milestones = Some(vec![]);
        turn
    }

    fn plan(&mut self, actor: Id) -> Result<(), ModelError> {
        let local = &mut self.actors[actor.slot(self.model.nodes)];
        let mut menu = self.model.menu_on_trust(actor, local)?;
        menu.retain(|item| self.ledger.covers(item.expense) && !item.is_crash());
        self.agenda.set(actor, menu, self.record.now, &mut self.rng);
        Ok(())
    }

    fn act(&mut self, actor: Id) -> Result<(), ModelError> {
        let drawn = self.agenda.draw(actor, self.work_in_flight > 0, &mut self.rng);
        let (item, rest) = drawn.expect("an actor that is due has something to do");
        let Some((turn, attempt)) = self.try_options(actor, &item)? else {
            if item.is_fair && item.is_guarded {
                self.agenda.wait(actor);
            }
            self.agenda.set(actor, rest, self.record.now, &mut self.rng);
            return Ok(());
        };
        self.ledger.pay(attempt.expense);
        if item.is_budgeted {
            self.record.last_spending = self.record.now;
        }
        let reaction = attempt.outcome?;
        self.actors[actor.slot(self.model.nodes)] = reaction.local;
        self.conclude(turn, reaction.sent, reaction.marks)?;
        if self.model.takes_snapshot(attempt.expense) {
            let nodes = self.view(|system| self.model.snapshot(system))?;
            self.actors.splice(..self.model.nodes, nodes);
        }
        Ok(())
    }

    fn try_options(
        &mut self,
        actor: Id,
        item: &MenuItem,
    ) -> Result<Option<(Turn, Attempt<P>)>, ModelError> {
        let tries = match item.is_fair {
            _ if self.agenda.is_over_for(item) => 0,
            true => item.options,
            false => OPTIONAL_TRIES,
        };
        let first = self.rng.u64(..item.options as u64) as usize;
        for option in round_from(first, item.options).take(tries) {
            let mut turn = self.turn(actor, Mode::Aiming(item.aim(option)));
            let local = &self.actors[actor.slot(self.model.nodes)];
            if let Some(attempt) =
                self.model.attempt(&mut turn, local, &self.ledger, |ask| self.view(ask))?
            {
                return Ok(Some((turn, attempt)));
            }
        }
        Ok(None)
    }

    fn carry(&mut self) -> Result<(), ModelError> {
        let Some(next) = self.wires.peek() else { return Ok(()) };
        if let Some(node) = next.to.index()
            && self.ledger.affords(Expense::CRASH)
            && self.rng.u32(..FAULT_ODDS) == 0
        {
            return self.crash(node);
        }
        let (is_fragile, is_work) =
            (self.model.is_fragile(&next.msg), u64::from(P::is_workload(&next.msg)));
        let strikes = |fate: &Fate| {
            is_fragile
                && self.ledger.covers(Expense::of_fate(*fate))
                && self.rng.u32(..FAULT_ODDS) == 0
        };
        let fate = [Fate::Lose, Fate::Duplicate].into_iter().find(strikes).unwrap_or(Fate::Deliver);
        self.ledger.pay(Expense::of_fate(fate));
        if fate == Fate::Duplicate {
            self.wires.duplicate_next();
            self.work_in_flight += is_work;
            self.record.tally.messages.duplicated += 1;
            return self.count_step(PropertySet::NONE);
        }
        let Some(envelope) = self.wires.take_next() else { return Ok(()) };
        self.work_in_flight -= is_work;
        if fate == Fate::Lose {
            self.model.remains(fate, &envelope).into_iter().for_each(|it| self.wires.remember(it));
            self.record.tally.messages.lost += 1;
            return self.count_step(PropertySet::NONE);
        }
        let (mut turn, mut sent) = (self.turn(envelope.to, Mode::Receiving), vec![]);
        let local = &mut self.actors[envelope.to.slot(self.model.nodes)];
        let marks = self.model.run_in_place(&mut turn, local, Some(envelope), &mut sent)?;
        self.conclude(turn, sent, marks)
    }

    fn crash(&mut self, node: usize) -> Result<(), ModelError> {
        let dead = Id::node(node);
        self.ledger.pay(Some(Expense::CRASH));
        self.record.crashed.push(node);
        self.actors[node] = guarded(|| self.model.crashed(&self.actors[node]))?;
        self.actors.iter_mut().for_each(|local| *local = local.surviving(dead));
        self.wires.purge(dead);
        let is_work = |sent: &&Envelope<P::Msg>| P::is_workload(&sent.msg);
        self.work_in_flight = self.view(|system| system.in_flight().filter(is_work).count() as u64);
        self.count_step(PropertySet::NONE)?;
        Id::actors(self.model.nodes).try_for_each(|actor| self.plan(actor))
    }

    /// What follows a handler's run.
    fn conclude(
        &mut self,
        turn: Turn,
        sent: Vec<Envelope<P::Msg>>,
        marks: PropertySet,
    ) -> Result<(), ModelError> {
        for envelope in sent {
            let Envelope { from, to, ref msg, .. } = envelope;
            self.record.tally.count(from, to, msg.message_kind(), self.model.problem.sort(msg));
            if !self.actors[to.slot(self.model.nodes)].has_crashed() {
                self.work_in_flight += u64::from(P::is_workload(msg));
                self.wires.send(envelope, self.record.now, &mut self.rng);
            }
        }
        let mut suspects = PropertySet::NONE;
        for milestone in turn.milestones.into_iter().flatten() {
            self.record.stopwatch.note(milestone, self.record.now);
            match milestone {
                Milestone::Claimed(Subject::Object(x)) if self.dead.contains(&x) => {}
                Milestone::Claimed(_) => suspects = self.model.outline.of_kind(Kind::Safety),
                Milestone::Released(_) | Milestone::HeldUntilEnd { .. } => {}
            }
        }
        if !self.still_open(suspects).is_empty() {
            self.dead = self.view(|system| guarded(|| self.model.problem.dead_for_good(system)))?;
        }
        self.count_step(suspects)?;
        self.breach(marks);
        self.plan(turn.me)
    }

    /// Everything is checked at gaps that double, so that the checks' share of the time shrinks.
    fn count_step(&mut self, suspects: PropertySet) -> Result<(), ModelError> {
        self.record.steps += 1;
        let is_due = self.record.steps.is_power_of_two();
        self.judge(if is_due { self.model.outline.violable() } else { suspects })
    }

    fn still_open(&self, properties: PropertySet) -> PropertySet {
        properties - self.record.breaches.keys().copied().collect()
    }

    fn judge(&mut self, suspects: PropertySet) -> Result<(), ModelError> {
        let open = self.still_open(suspects);
        if !open.is_empty() {
            self.breach(self.view(|system| self.model.findings(system, open))?);
        }
        Ok(())
    }

    /// Nothing more has to happen, so a goal that is owed now is never met.
    pub fn end(&mut self) -> Result<(), ModelError> {
        self.judge(self.model.outline.violable())?;
        let liveness = self.model.outline.of_kind(Kind::Liveness);
        self.breach(self.view(|system| self.model.owed(system, liveness, PropertySet::NONE))?);
        Ok(())
    }

    fn breach(&mut self, found: PropertySet) {
        for id in found.iter().filter(|&id| self.model.outline.claim(id).kind != Kind::Witness) {
            if !self.record.breaches.contains_key(&id) {
                let why =
                    abridged(&self.view(|system| self.model.explain(system, id)), LONGEST_WHY);
                self.record.breaches.insert(id, Breach { steps: self.record.steps, why });
            }
        }
    }
}
