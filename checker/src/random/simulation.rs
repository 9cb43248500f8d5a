//! One large run in simulated time, which counts messages.

mod agenda;
mod clock;
mod published;
mod report;
mod stopwatch;
mod wires;
mod world;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::actor::Bound;
use crate::error::Error;
use crate::problem::{Kind, Problem, PropertySet};
use crate::search::{Cut, Pass, Search, Verdict, Watch};
use crate::system::{Model, ModelError};
use clock::Tick;
#[cfg(feature = "cli")]
pub(crate) use published::Counts;
pub use published::Published;
use report::{Breach, Judgement};
pub use report::{Detection, MessageCounts, SimulationReport};
use world::{Record, World};

pub(crate) const BURST: Bound = Bound::new(
    "burst",
    "messages that a node sends, on average, before it goes idle",
    1..=1_000_000,
);

/// After the last step that drew on a budget, a run gets this many delays to come to rest: so many
/// for each unit of `burst`, and so many for each node.
const PATIENCE_PER_BURST: f64 = 1000.0;
const PATIENCE_PER_NODE: f64 = 10.0;

/// Steers [`Catalog::simulate`](crate::Catalog::simulate).
#[derive(Clone, Debug)]
pub struct Simulation {
    pub(crate) seed: u64,
    pub(crate) burst: u64,
    pub(crate) limits: Search,
}

impl Default for Simulation {
    fn default() -> Self {
        Self { seed: 0, burst: 20, limits: Search::default() }
    }
}

impl Simulation {
    /// `--seed`; 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// `--burst`: how busy the workload is. A node sends about this many messages, 20 by default,
    /// in the time that it takes to go idle, or to drop a reference.
    pub fn burst(self, burst: u64) -> Self {
        Self { burst, ..self }
    }

    /// `--timeout`.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { limits: self.limits.timeout(timeout), ..self }
    }
}

pub(crate) fn simulate<P: Problem>(
    model: &Model<P>,
    options: &Simulation,
) -> Result<SimulationReport, Error> {
    let (burst, watch) = (BURST.accept(options.burst)?, Watch::new(options.limits.clone()));
    let mut world = World::new(model, options.seed, burst);
    let patience = PATIENCE_PER_BURST * f64::from(burst) + PATIENCE_PER_NODE * model.nodes as f64;
    watch.begin(Pass::Simulating);
    let end = watch.over(|| Ok(run(&mut world, &watch, patience)))?;
    let (outline, mut record) = (&model.outline, world.record);
    let cut = end.unwrap_or_else(|error| {
        let breach = Breach { steps: record.steps, why: error.0.to_string() };
        record.breaches.insert(outline.error_property(), breach);
        Some(Cut::ModelError)
    });
    let breached: PropertySet = record.breaches.keys().copied().collect();
    let listed = (outline.violable() - PropertySet::of(outline.error_property())) | breached;
    let properties = listed.iter().map(|id| Judgement {
        name: outline.claim(id).name.clone(),
        kind: outline.claim(id).kind,
        verdict: Verdict::of_random_runs(breached.contains(id), cut),
        breach: record.breaches.remove(&id),
    });
    let is_safe = (breached & outline.of_kind(Kind::Safety)).is_empty();
    Ok(SimulationReport {
        settings: outline.settings.clone(),
        verdict: Verdict::of_random_runs(!breached.is_empty(), cut),
        nodes: model.nodes,
        seed: options.seed,
        burst,
        seconds: watch.seconds(),
        properties: properties.collect(),
        messages: record.tally.messages,
        by_kind: record.tally.by_kind,
        crashed: record.crashed,
        detection: record.stopwatch.detection().filter(|_| is_safe),
        time: record.now.delays_since(Tick::default()),
        steps: record.steps,
        cut_short: cut,
        ideal_guards: outline.ideal_guards.clone(),
    })
}

/// Runs until nothing more has to happen, or says why not.
fn run<P: Problem>(
    world: &mut World<P>,
    watch: &Watch,
    patience: f64,
) -> Result<Option<Cut>, ModelError> {
    world.begin()?;
    while world.advance()? {
        let Record { now, last_spending, steps, .. } = world.record;
        watch.counts.done_in_pass.store(steps, Relaxed);
        let is_restless = now.delays_since(last_spending) > patience;
        if let Some(cut) = watch.cut().or(is_restless.then_some(Cut::Restless)) {
            return Ok(Some(cut));
        }
    }
    world.end().map(|()| None)
}
