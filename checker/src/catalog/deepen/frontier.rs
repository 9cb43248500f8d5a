//! Which bounds to search next: those that are one more than some that ended, and look cheapest.

use std::collections::HashMap;
use std::time::Duration;

use crate::actor::Bounds;

/// By how much one more of a bound is taken to multiply the time, until that has been seen.
const FIRST_GUESS: f64 = 4.0;
/// Each step counts as at least doubling it, so that no one bound can take all the turns.
const LEAST_GROWTH: f64 = 2.0;
/// A step that adds no states counts as this, as the next is unlikely to add any.
const IDLE_GROWTH: f64 = 32.0;

const LEAST_SECONDS: f64 = 0.002;
/// A search is put off after this many times its estimate, or a few seconds if that is more.
const PATIENCE: f64 = 4.0;
const LEAST_ALLOWANCE: f64 = 3.0;

/// Bounds that are yet to be searched.
pub(super) struct Attempt {
    pub bounds: Bounds,
    seconds: f64,
    parent: Option<Parent>,
    /// Whether every `check` searches these. No larger bounds are tried while one such waits.
    pub is_required: bool,
}

/// A search that ended, and the bound of it that an attempt raises.
#[derive(Clone, Copy)]
struct Parent {
    raised: &'static str,
    states: u64,
    seconds: f64,
}

pub(super) struct Frontier {
    waiting: Vec<Attempt>,
    ended: Vec<Bounds>,
    /// Those that met a limit other than time, as larger ones would.
    hopeless: Vec<Bounds>,
    /// What the latest step of each bound multiplied the states by.
    growth: HashMap<&'static str, f64>,
}

impl Attempt {
    pub fn estimate(&self) -> Duration {
        duration(self.seconds)
    }

    pub fn allowance(&self) -> Duration {
        duration((self.seconds * PATIENCE).max(LEAST_ALLOWANCE))
    }
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

impl Frontier {
    /// These come first, in their order.
    pub fn new(required: Vec<Bounds>, optional: Vec<Bounds>) -> Self {
        let origin =
            |is_required| move |bounds| Attempt { bounds, seconds: 0.0, parent: None, is_required };
        let waiting =
            required.into_iter().map(origin(true)).chain(optional.into_iter().map(origin(false)));
        Self { waiting: waiting.collect(), ended: vec![], hopeless: vec![], growth: HashMap::new() }
    }

    pub fn cheapest(&mut self) -> Option<Attempt> {
        self.waiting.retain(|it| {
            !self.ended.iter().any(|ended| ended.covers(&it.bounds))
                && !self.hopeless.iter().any(|hopeless| it.bounds.is_at_least(hopeless))
        });
        for attempt in &mut self.waiting {
            if let Some(Parent { raised, seconds, .. }) = attempt.parent {
                attempt.seconds = seconds * self.growth.get(raised).unwrap_or(&FIRST_GUESS);
            }
        }
        // Bounds are estimated from each of their parents, and the highest estimate is the safest.
        let estimate = |it: &Attempt| {
            let twins = self.waiting.iter().filter(|other| other.bounds == it.bounds);
            twins.map(|twin| twin.seconds).fold(0.0, f64::max)
        };
        let is_owed = self.waiting.iter().any(|it| it.is_required);
        let turns = self.waiting.iter().enumerate().filter(|(_, it)| it.is_required || !is_owed);
        let estimates = turns.map(|(position, it)| (position, estimate(it)));
        let (position, seconds) = estimates.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let attempt = Attempt { seconds, ..self.waiting.remove(position) };
        self.waiting.retain(|twin| twin.bounds != attempt.bounds);
        Some(attempt)
    }

    pub fn finished(&mut self, Attempt { bounds, parent, .. }: Attempt, states: u64, seconds: f64) {
        let mut seconds = seconds.max(LEAST_SECONDS);
        if let Some(parent) = parent {
            let ratio = states as f64 / parent.states as f64;
            let growth =
                if states == parent.states { IDLE_GROWTH } else { ratio.max(LEAST_GROWTH) };
            self.growth.insert(parent.raised, growth);
            seconds = seconds.max(parent.seconds * LEAST_GROWTH);
        }
        for (bound, value) in bounds.iter().filter(|(bound, _)| bound.switch.is_none()) {
            if let Some(value) = value.filter(|&value| value < bound.most) {
                let parent = Some(Parent { raised: bound.name, states, seconds });
                self.waiting.push(Attempt {
                    bounds: bounds.clone().with(bound, value + 1),
                    seconds,
                    parent,
                    is_required: false,
                });
            }
        }
        self.ended.push(bounds);
    }

    /// Its allowance ran out. It gets a larger one once the cheaper ones are done.
    pub fn postpone(&mut self, attempt: Attempt) {
        let seconds = attempt.allowance().as_secs_f64() * LEAST_GROWTH;
        self.waiting.push(Attempt { seconds, parent: None, ..attempt });
    }

    pub fn give_up(&mut self, attempt: Attempt) {
        self.hopeless.push(attempt.bounds);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::actor::Bound;

    const DEAR: Bound = Bound::new("dear", "", 0..=100);
    const CHEAP: Bound = Bound::new("cheap", "", 0..=100);
    const IDLE: Bound = Bound::new("idle", "", 0..=100);

    #[test]
    fn nothing_grows_while_a_required_search_is_put_off() {
        let at = |dear, cheap| Bounds::default().with(DEAR, dear).with(CHEAP, cheap);
        let mut frontier = Frontier::new(vec![at(9, 0), at(0, 1)], vec![at(1, 1)]);
        let slow = frontier.cheapest().unwrap();
        frontier.postpone(slow);
        let quick = frontier.cheapest().unwrap();
        frontier.finished(quick, 1, 0.0);
        assert_eq!(frontier.cheapest().unwrap().bounds, at(9, 0));
    }

    #[test]
    fn every_bound_grows_and_a_cheap_one_furthest() {
        let origin = Bounds::default().with(DEAR, 0).with(CHEAP, 0).with(IDLE, 0);
        let (mut frontier, mut largest) = (Frontier::new(vec![origin], vec![]), [0; 3]);
        while let Some(attempt) = frontier.cheapest().filter(|it| it.seconds < 10.0) {
            let values = [DEAR, CHEAP, IDLE].map(|bound| attempt.bounds[bound]);
            largest = [0, 1, 2].map(|at| largest[at].max(values[at]));
            let states = 10 * 10_u64.pow(values[0]) * 2_u64.pow(values[1]);
            frontier.finished(attempt, states, states as f64 / 1000.0);
        }
        let [dear, cheap, idle] = largest;
        assert!((2..=3).contains(&dear) && cheap >= 9 && (1..cheap).contains(&idle), "{largest:?}");
    }
}
