//! Many random runs on plain states, each judged by every property.
//!
//! A [`Plan`] draws a model from a [`Family`], and sets up a [`Scheduler`] for one [`Run`]. The
//! smallest failures are [shrunk](shrink), and the result is replayed before anyone sees it.

mod family;
mod harvest;
mod options;
mod plan;
mod run;
mod scheduler;
mod shrink;
mod walk;
mod walker;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::{panic, thread};

use fastrand::Rng;
use proptest::prelude::any;

use crate::error::Error;
use crate::problem::{Kind, PropertySet};
use crate::search::{
    Counterexample, Cut, Engine, OpenBound, Pass, PropertyReport, Reduction, Report, Sampling,
    Shrunk, Verdict, Watch, spawn,
};
use crate::system::{Claim, MODEL_ERROR, Settings, Setup};
use family::{Builder, Family};
use harvest::Harvest;
pub use options::Fuzz;
use options::{MAX_STEPS, RUNS};
pub use plan::Plan;
use run::Run;
use scheduler::Scheduler;
use shrink::{Failure, shrink};
pub(crate) use walk::Arena;

/// Whether to stop early is decided between batches, so that no thread's luck plays a part.
const BATCH: u64 = 500;

struct Campaign<'a> {
    family: Family<'a>,
    /// Its properties are those of the report.
    largest: Arc<dyn Arena>,
    options: &'a Fuzz,
    threads: usize,
    watch: Watch,
}

/// Makes the runs that `options` ask for, or only that of `plan`.
pub(crate) fn fuzz(
    build: Builder,
    setup: &Setup,
    settings: Settings,
    options: &Fuzz,
    plan: Option<&Plan>,
) -> Result<Report, Error> {
    RUNS.accept(options.runs).and(MAX_STEPS.accept(options.max_steps))?;
    let (threads, watch) = (options.search.thread_count()?, Watch::new(options.search.clone()));
    let family = Family::new(build, setup, settings);
    let largest = family.member(&family.largest.bounds)?;
    let campaign = Campaign { family, largest, options, threads, watch };
    campaign.watch.begin(Pass::Fuzzing);
    campaign.watch.over(|| {
        let mut harvest = Harvest::default();
        let cut = match plan {
            Some(plan) => campaign.run(0, plan, &mut harvest).map(|()| None)?,
            None => campaign.run_all(&mut harvest)?,
        };
        let cut = harvest.failures.contains_key(MODEL_ERROR).then_some(Cut::ModelError).or(cut);
        campaign.report(harvest, cut, plan.is_none().then_some(options.seed))
    })
}

impl Campaign<'_> {
    fn run(&self, number: u64, plan: &Plan, harvest: &mut Harvest) -> Result<(), Error> {
        let (mut rng, max_steps) = (Rng::with_seed(plan.seed), self.options.max_steps as usize);
        let arena = self.family.member(&self.family.draw(&mut rng, plan.size))?;
        let wanted = arena.outline().violable() & self.options.search.wanted(arena.outline());
        let starts = if arena.draws_starts() { u32::MAX.into() } else { arena.starts() as u64 };
        let mut run = Run::new(&*arena, rng.u64(..starts) as usize, wanted);
        let end = run.finish(&mut Scheduler::new(plan, rng, max_steps), max_steps, &self.watch);
        harvest.add(number, &arena, &run, end);
        self.watch.counts.done_in_pass.fetch_add(1, Relaxed);
        Ok(())
    }

    fn run_all(&self, harvest: &mut Harvest) -> Result<Option<Cut>, Error> {
        while harvest.runs < self.options.runs && !harvest.failures.contains_key(MODEL_ERROR) {
            let has_failed = |claim: &Claim| harvest.failures.contains_key(&claim.name);
            let is_decided =
                |claim: &Claim| has_failed(claim) || harvest.reached.contains(&claim.name);
            let cuts = [
                (Cut::FailFast, self.options.search.fail_fast && !harvest.failures.is_empty()),
                (Cut::Decided, !harvest.failures.is_empty() && self.claims().all(is_decided)),
            ];
            let cut = self.watch.cut().or(cuts.into_iter().find_map(|(cut, is)| is.then_some(cut)));
            if cut.is_some() {
                return Ok(cut);
            }
            self.run_batch(harvest)?;
        }
        Ok(None)
    }

    fn run_batch(&self, harvest: &mut Harvest) -> Result<(), Error> {
        let (next, end) =
            (AtomicU64::new(harvest.runs), self.options.runs.min(harvest.runs + BATCH));
        let work = || {
            let (plans, mut own) = (any::<Plan>(), Harvest::default());
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            for number in numbers.take_while(|&number| number < end && self.watch.cut().is_none()) {
                let plan = Plan::numbered(&plans, self.options.seed, number);
                self.run(number, &plan, &mut own).map_err(|error| (number, error))?;
            }
            Ok(own)
        };
        let results: Vec<Result<Harvest, (u64, Error)>> = thread::scope(|scope| {
            let workers: Vec<_> = (0..self.threads).map(|_| spawn(scope, work)).collect();
            let joined = workers
                .into_iter()
                .map(|worker| Ok(worker?.join().unwrap_or_else(|it| panic::resume_unwind(it))));
            joined.collect::<Result<_, Error>>()
        })?;
        let errors = results.into_iter().filter_map(|it| it.map(|own| harvest.absorb(own)).err());
        errors.min_by_key(|(number, _)| *number).map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Those that a report always lists.
    fn claims(&self) -> impl Iterator<Item = &Claim> {
        let outline = self.largest.outline();
        let listed =
            self.options.search.wanted(outline) - PropertySet::of(outline.error_property());
        listed.iter().map(|id| outline.claim(id))
    }

    fn counterexample(
        &self,
        failures: Vec<(u64, Failure)>,
    ) -> Result<(Claim, Counterexample), Error> {
        let shrunk = failures.into_iter().map(|(number, failure)| {
            (number, failure.script.moves.len(), shrink(&self.family, &self.watch, failure))
        });
        let (number, from_steps, (best, gave_up)) =
            shrunk.min_by_key(|(.., (it, _))| it.size()).expect("there is a failure");
        let claim = best.arena.outline().claim(best.violated).clone();
        let replayed = best.arena.replay(&best.script, best.violated);
        let counterexample = Counterexample {
            shrunk: Some(Shrunk { run: number + 1, from_steps, bounds: best.bounds().clone() }),
            ..Counterexample::confirm(&claim, Some(replayed), gave_up)?
        };
        Ok((claim, counterexample))
    }

    fn report(
        &self,
        mut harvest: Harvest,
        cut: Option<Cut>,
        seed: Option<u64>,
    ) -> Result<Report, Error> {
        self.watch.begin(Pass::Shrinking);
        let unfinished = harvest.at_step_limit + harvest.at_state_bound;
        let lacks_ends = |claim: &Claim| claim.kind == Kind::Liveness && unfinished == harvest.runs;
        let verdict = |claim: &Claim| match claim.kind {
            _ if harvest.reached.contains(&claim.name) => Verdict::Reached,
            _ if cut.is_some() || lacks_ends(claim) => Verdict::Incomplete,
            Kind::Witness => Verdict::Unreached,
            _ => Verdict::NotFound,
        };
        let mut properties: Vec<_> =
            self.claims().map(|it| PropertyReport::new(it, verdict(it), None)).collect();
        let cut = cut.or(self.claims().any(lacks_ends).then_some(Cut::Steps));
        let verdict = Verdict::of_random_runs(!harvest.failures.is_empty(), cut);
        for failures in std::mem::take(&mut harvest.failures).into_values() {
            let (claim, found) = self.counterexample(failures)?;
            let violated = PropertyReport::new(&claim, Verdict::Violated, Some(found));
            match properties.iter_mut().find(|listed| listed.name == claim.name) {
                Some(listed) => *listed = violated,
                None => properties.push(violated),
            }
        }
        let open = self.family.open.iter().map(|(bound, range)| OpenBound {
            name: bound.name,
            least: *range.start(),
            most: *range.end(),
        });
        let outline = self.largest.outline();
        Ok(Report {
            settings: self.family.largest.clone(),
            verdict,
            states: harvest.steps + harvest.runs,
            transitions: harvest.steps,
            unreduced_states: harvest.steps + harvest.runs,
            unreduced_transitions: harvest.steps,
            reduction: Reduction::Off,
            seconds: self.watch.seconds(),
            properties,
            cut_short: cut,
            growth: None,
            engine: Engine::Reference,
            threads: self.threads,
            only: self.options.search.only,
            ideal_guards: outline.ideal_guards.clone(),
            state_bounds: outline.state_bounds.clone(),
            steps_cut_off: harvest.at_state_bound,
            sampling: Some(Sampling {
                runs: harvest.runs,
                seed,
                runs_at_step_limit: harvest.at_step_limit,
                open_bounds: open.collect(),
            }),
        })
    }
}
