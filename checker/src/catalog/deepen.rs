//! Looking as hard as some time allows: ever larger searches, and then random runs beyond them.

mod frontier;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::searches::SearchList;
use super::spec::{ProtocolSpec, Scale};
use crate::actor::Bounds;
use crate::error::Error;
use crate::limits::Cut;
use crate::random::{self, Fuzz};
use crate::report::{Report, SearchSummary, Verdict};
use crate::rules::Selection;
use crate::search::Search;
use crate::system::{Settings, Setup};
use frontier::Frontier;

/// What it takes if it is given no timeout.
const DEFAULT_TIME: Duration = Duration::from_secs(60);
/// Random runs get the rest, and what is too little for another search.
const SHARE_FOR_SEARCHES: f64 = 0.8;

impl ProtocolSpec {
    pub fn deepen(&self, setup: &Setup, search: &Search) -> Result<Report, Error> {
        let (first, started) = (self.settle(setup, Scale::Small)?, Instant::now());
        let time = search.limits.timeout.unwrap_or(DEFAULT_TIME);
        let search = search.clone().timeout(time).fail_fast();
        let frontier = Frontier::new(self.origins(setup, &first)?);
        let searching = search.clone().timeout(time.mul_f64(SHARE_FOR_SEARCHES));
        let mut reports = self.grow(&first, frontier, &searching)?;

        let has_failed = reports.iter().any(|it| it.verdict == Verdict::Violated);
        let mut fuzzed = None;
        if !has_failed && !search.limits.interrupt.load(Relaxed) {
            match self.fuzz_beyond(&first, &reports, &search.after(started.elapsed()))? {
                Some(found) if found.verdict == Verdict::Violated => reports.push(found),
                other => fuzzed = other.and_then(|it| it.sampling).filter(|it| it.runs > 0),
            }
        }
        let mut report = Report::conclude(reports, setup.witnesses());
        let all = report.searches.0.clone();
        let is_exceeded = |it: &SearchSummary| {
            all.iter().any(|other| {
                other.cut.is_none() && other.bounds != it.bounds && other.bounds.covers(&it.bounds)
            })
        };
        report.searches.0.retain(|it| it.cut.is_some() || !is_exceeded(it));
        let seconds = started.elapsed().as_millis() as f64 / 1000.0;
        Ok(Report { fuzzed, seconds, ..report })
    }

    /// The default list, with no bound below the value that the setup gives it.
    fn origins(&self, setup: &Setup, first: &Settings) -> Result<Vec<Bounds>, Error> {
        let SearchList { always, if_cheap, .. } = self.search_list(first.clone())?;
        let given =
            || first.bounds.iter().filter(|(bound, _)| setup.bounds.contains_key(bound.name));
        let raised = |it: Settings| {
            given().fold(it.bounds, |all, (bound, least)| {
                let value = least.map(|least| all.get(bound).map_or(least, |own| own.max(least)));
                all.with(bound, value)
            })
        };
        Ok(always.into_iter().chain(if_cheap).map(raised).collect())
    }

    /// The searches that ended, and then one that failed. If there are neither, the first attempt.
    fn grow(
        &self,
        first: &Settings,
        mut frontier: Frontier,
        search: &Search,
    ) -> Result<Vec<Report>, Error> {
        let (started, mut reports, mut unfinished) = (Instant::now(), Vec::new(), None);
        let left = || search.after(started.elapsed());
        while let Some(attempt) = frontier.cheapest() {
            let is_first = reports.is_empty() && unfinished.is_none();
            if !is_first && left().limits.timeout <= Some(attempt.estimate()) {
                break;
            }
            let settings = Settings { bounds: attempt.bounds.clone(), ..first.clone() };
            // There may be too many starts at these bounds.
            if !is_first && self.build(settings.clone(), Selection::All).is_err() {
                continue;
            }
            let report = self.search(settings, &left().within_time(attempt.allowance()))?;
            match report.cut_short {
                _ if report.verdict == Verdict::Violated => {
                    reports.push(report);
                    break;
                }
                None => {
                    frontier.finished(attempt, report.states, report.seconds);
                    reports.push(report);
                }
                Some(cut) => {
                    unfinished.get_or_insert(report);
                    match cut {
                        Cut::Time => frontier.postpone(attempt),
                        Cut::Interrupted => break,
                        _ => frontier.give_up(attempt),
                    }
                }
            }
        }
        Ok(if reports.is_empty() { Vec::from_iter(unfinished) } else { reports })
    }

    /// Random runs whose bounds go past the largest that were searched. `None` if the protocol
    /// cannot start at those.
    fn fuzz_beyond(
        &self,
        first: &Settings,
        searched: &[Report],
        search: &Search,
    ) -> Result<Option<Report>, Error> {
        let largest = first.bounds.iter().fold(first.bounds.clone(), |all, (bound, own)| {
            all.with(
                bound,
                searched.iter().map(|it| it.settings.bounds.get(bound)).fold(own, Ord::max),
            )
        });
        let (only, mutation, limits) =
            (search.only, search.mutation.clone(), search.limits.clone());
        let options = Fuzz { runs: Fuzz::MOST_RUNS, only, mutation, limits, ..Fuzz::default() };
        let can_start = AtomicBool::new(true);
        let build = |settings| {
            self.build(settings, Selection::Sample(0))
                .inspect_err(|_| can_start.store(false, Relaxed))
        };
        let settings = Settings { bounds: largest, ..first.clone() };
        let report = random::fuzz(&build, &Setup::new(self.name), settings, &options, None);
        can_start.load(Relaxed).then_some(report).transpose()
    }
}
