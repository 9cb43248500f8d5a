//! Walking through a model's plain states.

use std::hash::BuildHasher;

use fastrand::Rng;
use foldhash::quality::FixedState;

use super::candidate::{Candidate, Link};
use crate::actor::{Choices, Mode, Target};
use crate::ids::Id;
use crate::network::{Delivery, Message};
use crate::rules::PropertySet;
use crate::system::{
    Attempt, Branch, Branches, ChoicePoints, HandlerOutput, Model, ModelError, State, Step,
};

/// A step, and the branch of it that a run took.
#[derive(Clone)]
pub(super) struct TakenStep {
    pub step: Step,
    pub choices: Choices,
}

/// One state, which each step changes in place.
#[derive(Clone)]
pub(super) struct Walker<'m> {
    model: &'m Model,
    state: State,
    /// For each actor, what is known of its state until that changes.
    choice_points: Vec<ChoicePoints>,
    fingerprints: Vec<u64>,
    /// What the run has violated or reached so far, liveness aside.
    pub found: PropertySet,
    /// Only those with a trigger. What the others owe is plain from any one state.
    owed: PropertySet,
    /// False after an error in the model, or past a state bound.
    pub can_go_on: bool,
    /// Draws among the branches of a step.
    rng: Rng,
}

impl<'m> Walker<'m> {
    /// If the model has too many starts to list, `start` is the seed that draws one.
    pub fn new(model: &'m Model, start: usize, seed: u64) -> Self {
        let state = match model.has_drawn_start {
            true => model.draw_start(start as u64),
            false => Ok(model.starts[start].state.clone()),
        };
        let mut walker = Self {
            model,
            state: state.clone().unwrap_or_else(|_| model.starts[0].state.clone()),
            choice_points: vec![ChoicePoints::default(); model.nodes + 1],
            fingerprints: vec![0; model.nodes + 1],
            found: PropertySet::NONE,
            owed: PropertySet::NONE,
            can_go_on: true,
            rng: Rng::with_seed(seed),
        };
        let judged = state.and_then(|_| walker.refresh_all()).and_then(|()| walker.judge());
        walker.survive(judged);
        walker
    }

    pub fn candidates(&self) -> Vec<Candidate> {
        let actions =
            Id::actors(self.model.nodes).zip(&self.choice_points).flat_map(|(actor, all)| {
                let affordable =
                    all.open.iter().filter(|point| self.state.budgets.afford(point.cost));
                affordable.map(move |&point| Candidate::Act { actor, point })
            });
        let network = self.network_steps().into_iter().enumerate();
        let network = network.map(|(position, (delivery, _, message))| Candidate::Network {
            delivery,
            link: Link::of(message),
            kind: message.envelope.kind(),
            is_workload: message.is_workload,
            position,
        });
        actions.chain(network).filter(|_| self.can_go_on).collect()
    }

    /// `None`, with nothing changed, unless that option of the candidate is an enabled step.
    pub fn take(&mut self, candidate: &Candidate, option: usize) -> Option<TakenStep> {
        match *candidate {
            _ if !self.can_go_on => None,
            Candidate::Act { actor, point } => self.act(actor, point.target(option), None),
            Candidate::Network { position, .. } => self.carry(position, None),
        }
    }

    /// Takes the enabled step that is most like one from another run, if there is one.
    pub fn follow(&mut self, like: &TakenStep) -> Option<TakenStep> {
        let choices = Some(&like.choices);
        match &like.step {
            _ if !self.can_go_on => None,
            Step::Act { actor, action } => self.act(*actor, Target::Like(action.clone()), choices),
            Step::Network { delivery, message } => {
                let key = |delivery, it: &Message| (delivery, Link::of(it), it.envelope.kind());
                let wanted = key(*delivery, message);
                let all = self.network_steps().into_iter().enumerate();
                let alike = all.filter(|&(_, (its, _, it))| key(its, it) == wanted);
                let (position, _) =
                    alike.min_by_key(|(_, (.., it))| it.envelope != message.envelope)?;
                self.carry(position, choices)
            }
        }
    }

    /// The liveness properties whose goal the run owes now.
    pub fn owed(&mut self) -> PropertySet {
        let model = self.model;
        let untriggered = model.classes.liveness - model.classes.triggered;
        let owed = model.view(&self.state, |system| model.owed(system, untriggered, untriggered));
        self.survive(owed).map_or(PropertySet::NONE, |owed| owed | self.owed)
    }

    pub fn fingerprint(&self) -> u64 {
        FixedState::default().hash_one((
            &self.state.budgets,
            &self.fingerprints,
            &self.state.queues,
        ))
    }

    /// What the network can do next, at which position in its queue, to which message.
    fn network_steps(&self) -> Vec<(Delivery, usize, &Message)> {
        let mut steps = Vec::new();
        self.model.for_each_network_step(&self.model.plain(&self.state), |delivery, head| {
            steps.push((delivery, head.0, head.1));
        });
        steps
    }

    /// An error in the model is a finding, and ends the run.
    fn survive<T>(&mut self, result: Result<T, ModelError>) -> Option<T> {
        if result.is_err() {
            self.found |= PropertySet::of(self.model.info.error_property());
            self.can_go_on = false;
        }
        result.ok()
    }

    /// An actor's state has changed.
    fn refresh(&mut self, actor: Id) -> Result<(), ModelError> {
        let slot = actor.slot(self.model.nodes);
        self.fingerprints[slot] = FixedState::default().hash_one(&self.state.actors[slot]);
        self.choice_points[slot] = self.model.choice_points(actor, &self.state.actors[slot])?;
        Ok(())
    }

    fn refresh_all(&mut self) -> Result<(), ModelError> {
        Id::actors(self.model.nodes).try_for_each(|actor| self.refresh(actor))
    }

    /// As in a search, a state past a state bound can violate a property, and reaches no witness.
    fn judge(&mut self) -> Result<(), ModelError> {
        let model = self.model;
        model.view(&self.state, |system| {
            let open = model.classes.of_states - self.found;
            self.can_go_on = model.within_bounds(system)?;
            if self.can_go_on {
                self.found |= model.findings(system, open)?;
                self.owed = model.owed(system, model.classes.triggered, self.owed)?;
            } else {
                self.found |= model.findings(system, open & model.classes.invariants)?;
            }
            Ok(())
        })
    }

    /// The branch with these choices, or else any.
    fn pick(&mut self, Branches { mut all, .. }: Branches, like: Option<&Choices>) -> Branch {
        let same = all.iter().position(|branch| Some(&branch.choices) == like);
        all.swap_remove(same.unwrap_or_else(|| self.rng.usize(..all.len())))
    }

    fn act(&mut self, actor: Id, target: Target, like: Option<&Choices>) -> Option<TakenStep> {
        let (model, state) = (self.model, &self.state);
        let call = || model.call(actor, Mode::Taking(target.clone()), false);
        let own = (state.actor(actor)?, &*self.choice_points[actor.slot(model.nodes)].sites);
        let attempt =
            model.attempt(actor, &call, own, &state.budgets, |ask| model.view(state, ask));
        let Attempt { action, cost, branches } = self.survive(attempt)??;
        let Branch { choices, output } = self.pick(branches, like);
        let applied = output.and_then(|HandlerOutput { state, sent, findings, .. }| {
            self.found |= findings;
            model.apply_action(&mut model.plain(&mut self.state), actor, cost, state, sent)?;
            self.judge()?;
            if model.has_global_effect(cost) { self.refresh_all() } else { self.refresh(actor) }
        });
        self.survive(applied);
        Some(TakenStep { step: Step::Act { actor, action }, choices })
    }

    fn carry(&mut self, position: usize, like: Option<&Choices>) -> Option<TakenStep> {
        let (model, &(delivery, place, message)) =
            (self.model, self.network_steps().get(position)?);
        let (message, to) = (message.clone(), message.to);
        let (choices, applied) = if delivery == Delivery::Deliver {
            let branches = model.deliver(&self.state.actors[to.slot(model.nodes)], &message, false);
            let Branch { choices, output } = self.pick(branches, like);
            let applied = output.and_then(|HandlerOutput { state, sent, findings, .. }| {
                self.found |= findings;
                let store = &mut model.plain(&mut self.state);
                model.apply_delivery(store, (place, &message), to, state, sent);
                self.judge().and_then(|()| self.refresh(to))
            });
            (choices, applied)
        } else {
            model.apply_fault(&mut model.plain(&mut self.state), delivery, (place, &message));
            (vec![], self.judge())
        };
        self.survive(applied);
        Some(TakenStep { step: Step::Network { delivery, message }, choices })
    }
}
