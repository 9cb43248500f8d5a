//! Making a failing run short, and its system small.
//!
//! Each attempt follows what is left of the run as far as it can, and then takes fair steps. So the
//! steps that depended on a deleted one drop out, or happen with other values.

use std::sync::Arc;

use super::family::ModelFamily;
use super::run::{Run, Script};
use super::scheduler::Scheduler;
use super::walker::TakenStep;
use crate::actor::{Bounds, NODES};
use crate::ids::Renaming;
use crate::limits::Monitor;
use crate::rules::{PropertyId, PropertySet};
use crate::system::Model;

/// Of a model's starts, this many are tried.
const MOST_STARTS: usize = 256;
/// Pairs of steps are tried in a run of at most this many.
const MOST_STEPS_FOR_PAIRS: usize = 40;

/// Shrinking one failure stops after this many steps in all, as the work grows with their square.
const MOST_EFFORT: usize = 2_000_000;

/// A run that violates a property.
#[derive(Clone)]
pub(super) struct Failure {
    pub model: Arc<Model>,
    pub violated: PropertyId,
    pub script: Script,
}

impl Failure {
    pub fn bounds(&self) -> &Bounds {
        &self.model.info.settings.bounds
    }

    pub fn name(&self) -> &str {
        &self.model.info.property(self.violated).name
    }

    /// Steps first, then nodes, then the other bounds.
    pub fn size(&self) -> (usize, Option<u32>, u64) {
        let all = self.bounds().capped().map(|(_, value)| u64::from(value));
        (self.script.steps.len(), self.bounds().get(NODES), all.sum())
    }
}

struct Shrinker<'a> {
    family: &'a ModelFamily<'a>,
    monitor: &'a Monitor,
    best: Failure,
    effort: usize,
}

/// Also tells whether it had to give up.
pub(super) fn shrink(family: &ModelFamily, monitor: &Monitor, failure: Failure) -> (Failure, bool) {
    let mut it = Shrinker { family, monitor, best: failure, effort: 0 };
    while it.drop_steps() | it.drop_a_node() | it.lower_bounds()
        || it.change_start()
        || it.drop_a_pair()
    {}
    let gave_up = !it.can_go_on();
    (it.best, gave_up)
}

impl Shrinker<'_> {
    fn can_go_on(&self) -> bool {
        self.effort < MOST_EFFORT && self.monitor.within_grace().is_ok()
    }

    /// Keeps the run if it is a smaller failure of the same property.
    fn attempt(&mut self, model: &Arc<Model>, start: usize, steps: &[TakenStep]) -> bool {
        let violated = model.info.find(self.best.name());
        let Some(violated) = violated.filter(|_| self.can_go_on()) else {
            return false;
        };
        let mut run = Run::new(model, start, 0, PropertySet::of(violated));
        run.follow(steps);
        run.finish(&mut Scheduler::fair(0), self.best.script.steps.len(), self.monitor);
        self.effort += steps.len().max(run.steps());
        let failure =
            run.script(violated).map(|script| Failure { model: model.clone(), violated, script });
        failure.filter(|it| it.size() < self.best.size()).map(|it| self.best = it).is_some()
    }

    fn attempt_without(&mut self, is_dropped: impl Fn(usize) -> bool) -> bool {
        let Failure { model, script, .. } = self.best.clone();
        let kept = script.steps.into_iter().enumerate().filter(|(at, _)| !is_dropped(*at));
        self.attempt(&model, script.start, &kept.map(|(_, step)| step).collect::<Vec<_>>())
    }

    /// Starts mean nothing from one model to another, so it tries a spread of them.
    fn attempt_from_any_start(&mut self, model: &Arc<Model>, steps: &[TakenStep]) -> bool {
        let starts = match model.has_drawn_start {
            // The same seed draws the same start, if the bounds that shape it are the same.
            true => [self.best.script.start].into_iter().chain(0..MOST_STARTS).collect(),
            false => {
                fastrand::Rng::with_seed(0).choose_multiple(0..model.starts.len(), MOST_STARTS)
            }
        };
        starts.into_iter().any(|start| self.attempt(model, start, steps))
    }

    /// Halves, then quarters, down to single steps.
    fn drop_steps(&mut self) -> bool {
        let (before, mut span) = (self.best.size(), self.best.script.steps.len());
        while span > 0 {
            let mut first = 0;
            while first < self.best.script.steps.len() && self.can_go_on() {
                if !self.attempt_without(|at| (first..first + span).contains(&at)) {
                    first += span;
                }
            }
            span /= 2;
        }
        self.best.size() < before
    }

    fn drop_a_pair(&mut self) -> bool {
        let steps = self.best.script.steps.len();
        let mut pairs = (0..steps).flat_map(|second| (0..second).map(move |first| [first, second]));
        steps <= MOST_STEPS_FOR_PAIRS
            && pairs.any(|pair| self.attempt_without(|at| pair.contains(&at)))
    }

    /// A node goes with its steps, or leaves its part to an heir.
    fn drop_a_node(&mut self) -> bool {
        let (bounds, steps) = (self.best.bounds().clone(), self.best.script.steps.clone());
        let fewer = bounds.named(NODES.name).and_then(|bound| {
            let nodes = bounds.get(bound).filter(|&nodes| nodes > bound.least)?;
            Some((nodes as usize, self.family.member(&bounds.clone().with(bound, nodes - 1)).ok()?))
        });
        let Some((nodes, model)) = fewer else { return false };
        let heirs = [None].into_iter().chain((0..nodes).map(Some));
        let ways = heirs.flat_map(|heir| (0..nodes).rev().map(move |gone| (gone, heir)));
        ways.filter(|&(gone, heir)| heir != Some(gone)).any(|(gone, heir)| {
            if !self.can_go_on() {
                return false;
            }
            let renaming = Renaming::without(gone, heir, nodes);
            let renamed = steps.iter().map(|TakenStep { step, choices }| TakenStep {
                step: step.renamed(&renaming),
                choices: choices.iter().map(|it| Some(it.as_ref()?.renamed(&renaming))).collect(),
            });
            let renamed: Vec<_> = renamed.collect();
            self.attempt_from_any_start(&model, &renamed)
        })
    }

    fn lower_bounds(&mut self) -> bool {
        let before = self.best.size();
        for (bound, range) in self.family.open.iter().filter(|(bound, _)| bound.name != NODES.name)
        {
            let (least, now) = (*range.start(), self.best.bounds()[*bound]);
            let mut lower = vec![least, least.midpoint(now), now.saturating_sub(1).max(least)];
            lower.dedup();
            for value in lower.into_iter().filter(|&value| value < now) {
                let model = self.family.member(&self.best.bounds().clone().with(*bound, value));
                let steps = self.best.script.steps.clone();
                if model.is_ok_and(|model| self.attempt_from_any_start(&model, &steps)) {
                    break;
                }
            }
        }
        self.best.size() < before
    }

    /// Another start may be where the run's first steps lead.
    fn change_start(&mut self) -> bool {
        let Failure { model, script, .. } = self.best.clone();
        let skips = [0, 1, script.steps.len() / 2].into_iter();
        let mut rests = skips.filter_map(|skipped| script.steps.get(skipped..));
        (model.starts.len() > 1 || model.has_drawn_start)
            && rests.any(|rest| self.attempt_from_any_start(&model, rest))
    }
}
