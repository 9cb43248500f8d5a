//! A check of the check: break each rule of a protocol in turn, and see whether a search notices.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::spec::ProtocolSpec;
use crate::actor::{Author, Bounds, Fact, Mutation, Operator};
use crate::error::Error;
use crate::keyword::keyword_enum;
use crate::limits::Cut;
use crate::report::{Coverage, Report, Verdict, Witnesses};
use crate::search::Search;
use crate::system::{Settings, Setup};
use crate::view::table;
use crate::words::{and_list, count, printable};

/// A mutant can be infinite. So its search stops at this many times the protocol's states or
/// seconds, or at the least that follows.
const OVERRUN_FACTOR: u32 = 10;
const LEAST_STATES: u64 = 300_000;
const LEAST_TIME: Duration = Duration::from_secs(20);

/// Their mutants are made for each kind of message.
const MESSAGE_HOOKS: [&str; 2] = ["at_node", "at_host"];

keyword_enum! {
    /// What became of a mutant.
    MutantResult as "result" {
        Caught = "caught",
        Survived = "survived",
        Incomplete = "incomplete",
    }
}

/// How each mutant of a protocol came out. It prints as the summary of `mutate`.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Mutants {
    #[serde(flatten)]
    settings: Settings,
    /// Holds if every mutant is caught. Violated if one survives, or the protocol itself fails.
    pub verdict: Verdict,
    mutants: Vec<Mutant>,
    /// The check of the protocol itself, if that does not hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    unmutated: Option<Box<Report>>,
}

#[derive(Serialize)]
struct Mutant {
    name: String,
    result: MutantResult,
    /// One that it violates, or a witness or a requirement that it no longer reaches.
    property: Option<String>,
    /// Those of the search that found a violation.
    bounds: Option<Bounds>,
    /// Whether it got past the searches of `check`, and was deepened.
    deepened: bool,
}

impl ProtocolSpec {
    /// `tell` is given a line about each mutant as it starts.
    pub fn mutate(
        &self,
        setup: &Setup,
        search: &Search,
        deepening: Duration,
        tell: &dyn Fn(String),
    ) -> Result<Mutants, Error> {
        let started = Instant::now();
        let mut searches =
            self.search_all(setup, &Search { tracks_effects: true, ..search.clone() })?;
        let sound = Report::conclude(searches.clone(), setup.witnesses());
        if sound.verdict != Verdict::Holds {
            return Ok(Mutants::none(sound));
        }
        searches.sort_by_key(|it| it.unreduced_states);
        let trial = Trial { spec: self, setup, sound: &sound, searches: &searches, deepening };
        let mutations = mutations(&sound.coverage);
        let mut mutants = Vec::new();
        for (number, mutation) in (1..).zip(&mutations) {
            tell(format!("mutant {number} of {}: {mutation}", mutations.len()));
            let search = search.after(started.elapsed()).fail_fast();
            let search =
                Search { mutation: Some(mutation.clone()), on_counterexample: None, ..search };
            let outcome = trial.run(mutation, &search);
            match outcome.map_err(|error| error.at(format!("the mutant \"{mutation}\"")))? {
                Outcome::Judged(mutant) => mutants.push(mutant),
                Outcome::ProtocolFails(report) => return Ok(Mutants::none(*report)),
            }
        }
        let any = |result| mutants.iter().any(|it| it.result == result);
        let verdict = match any(MutantResult::Survived) {
            true => Verdict::Violated,
            false if any(MutantResult::Incomplete) || mutants.is_empty() => Verdict::Incomplete,
            false => Verdict::Holds,
        };
        Ok(Mutants { settings: sound.settings, verdict, mutants, unmutated: None })
    }
}

/// One for each rule that ran. Coverage tells of those that did not.
fn mutations(coverage: &Coverage) -> BTreeSet<Mutation> {
    let protocol = coverage.protocol_author();
    let mutations = coverage.facts.iter().filter_map(|(fact, author, target)| {
        let operator = match fact {
            Fact::HookHasEffect if !MESSAGE_HOOKS.contains(&&**target) => Operator::SkipHook,
            Fact::HandlesMessage => Operator::SkipHandler,
            _ if *author != protocol => return None,
            Fact::SendsMessage => Operator::DropSend,
            Fact::TakesAction => Operator::DisableAction,
            Fact::OffersFairAction if saw(coverage, Fact::TakesAction, *author, target) => {
                Operator::MakeOptional
            }
            _ => return None,
        };
        Some(Mutation { operator, target: target.clone(), author: *author })
    });
    mutations.collect()
}

fn saw(coverage: &Coverage, fact: Fact, author: Author, name: &str) -> bool {
    coverage.facts.contains(&(fact, author, name.into()))
}

/// What every mutant of one protocol goes through.
struct Trial<'a> {
    spec: &'a ProtocolSpec,
    setup: &'a Setup,
    sound: &'a Report,
    /// The searches behind `sound`, smallest first.
    searches: &'a [Report],
    deepening: Duration,
}

enum Outcome {
    Judged(Mutant),
    /// At the larger bounds that caught the mutant.
    ProtocolFails(Box<Report>),
}

impl Trial<'_> {
    fn run(&self, mutation: &Mutation, search: &Search) -> Result<Outcome, Error> {
        let started = Instant::now();
        let checked = self.check(search)?;
        let was_reached =
            |name: &str| self.sound.property(name).is_some_and(|it| it.verdict == Verdict::Reached);
        let mut lost = checked.with_verdict(Verdict::Unreached).filter(|it| was_reached(&it.name));
        let untested = checked
            .properties
            .iter()
            .find(|it| it.why_incomplete.is_some() && checked.cut_short.is_none());
        let mut mutant = Mutant::of(mutation, &checked);
        if mutant.result != MutantResult::Caught
            && let Some(noticed) = lost.next().or(untested)
        {
            (mutant.result, mutant.property) = (MutantResult::Caught, Some(noticed.name.clone()));
        }
        // Without an optional action a protocol has only fewer runs, so no bounds can make it fail.
        let only_loses_runs = mutation.operator == Operator::DisableAction
            && !saw(
                &self.sound.coverage,
                Fact::OffersFairAction,
                mutation.author,
                &mutation.target,
            );
        if mutant.result == MutantResult::Caught || only_loses_runs || self.deepening.is_zero() {
            return Ok(Outcome::Judged(mutant));
        }
        let left = || search.after(started.elapsed());
        let is_rushed = left().limits.timeout.is_some_and(|left| left < self.deepening);
        let deepened = self.spec.deepen(self.setup, &left().within_time(self.deepening))?;
        if deepened.verdict == Verdict::Violated {
            mutant = Mutant::of(mutation, &deepened);
            // The mutation is to blame only if the protocol holds at these bounds.
            let settings = Settings { bounds: failing_bounds(&deepened), ..deepened.settings };
            let unmutated =
                Search { mutation: None, ..left() }.within_time(self.deepening.max(LEAST_TIME));
            let control = self.spec.search(settings, &unmutated)?;
            match control.verdict {
                Verdict::Holds => {}
                Verdict::Violated => {
                    let report = Report::conclude(vec![control], Witnesses::Needed);
                    return Ok(Outcome::ProtocolFails(report.into()));
                }
                _ => mutant.result = MutantResult::Incomplete,
            }
        } else if is_rushed || search.limits.interrupt.load(Relaxed) {
            mutant.result = MutantResult::Incomplete;
        }
        Ok(Outcome::Judged(Mutant { deepened: true, ..mutant }))
    }

    fn check(&self, search: &Search) -> Result<Report, Error> {
        let (started, mut reports) = (Instant::now(), Vec::new());
        for sound in self.searches {
            let states = (sound.states * u64::from(OVERRUN_FACTOR)).max(LEAST_STATES);
            let time = (Duration::from_secs_f64(sound.seconds) * OVERRUN_FACTOR).max(LEAST_TIME);
            let search = search.after(started.elapsed()).within_states(states).within_time(time);
            let report = self
                .spec
                .search(sound.settings.clone(), &Search { skips_shallow_pass: true, ..search })?;
            let is_last =
                report.verdict == Verdict::Violated || report.cut_short == Some(Cut::Interrupted);
            reports.push(report);
            if is_last {
                break;
            }
        }
        Ok(Report::conclude(reports, Witnesses::Needed))
    }
}

/// A random run is shrunk to smaller bounds than its report has.
fn failing_bounds(report: &Report) -> Bounds {
    let shrunk = report.counterexample().and_then(|found| found.shrunk.as_ref());
    shrunk.map_or(&report.settings.bounds, |it| &it.bounds).clone()
}

impl Mutant {
    fn of(mutation: &Mutation, report: &Report) -> Self {
        let property = report.with_verdict(Verdict::Violated).next().map(|it| it.name.clone());
        let result = match report.verdict {
            Verdict::Violated => MutantResult::Caught,
            Verdict::Holds => MutantResult::Survived,
            _ => MutantResult::Incomplete,
        };
        let bounds = property.is_some().then(|| failing_bounds(report));
        Self { name: mutation.to_string(), result, property, bounds, deepened: false }
    }
}

impl Mutants {
    fn none(unmutated: Report) -> Self {
        let (settings, verdict) = (unmutated.settings.clone(), unmutated.verdict);
        Self { settings, verdict, mutants: vec![], unmutated: Some(Box::new(unmutated)) }
    }

    /// The names of the mutants that no search caught, such as `skip the hook idle`.
    pub fn survivors(&self) -> impl Iterator<Item = &str> {
        self.of(MutantResult::Survived).map(|mutant| &*mutant.name)
    }

    fn of(&self, result: MutantResult) -> impl Iterator<Item = &Mutant> {
        self.mutants.iter().filter(move |mutant| mutant.result == result)
    }
}

impl fmt::Display for Mutants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(report) = &self.unmutated {
            return write!(
                f,
                "No mutant is judged, as the protocol itself has to hold first.\n\n{report}"
            );
        }
        let rows = self.mutants.iter().map(|it| {
            let by = match (&it.property, &it.bounds) {
                (None, _) => String::new(),
                (Some(name), None) => format!("{name} is no longer reached"),
                (Some(name), Some(bounds)) if it.deepened => {
                    format!(
                        "{name}, but only with {}",
                        bounds.flags().collect::<Vec<_>>().join(" ")
                    )
                }
                (Some(name), Some(_)) => name.clone(),
            };
            [it.result.to_string(), printable(&it.name), by]
        });
        writeln!(f, "{}\n\n{}", self.settings, table(rows))?;
        let results = [MutantResult::Caught, MutantResult::Survived, MutantResult::Incomplete];
        let counts = results.map(|result| (self.of(result).count(), result));
        let counts =
            counts.iter().filter(|(n, _)| *n > 0).map(|(n, result)| format!("{n} {result}"));
        match self.mutants.len() {
            0 => writeln!(f, "The protocol has no rule that a mutant could break.")?,
            all => writeln!(f, "{}: {}.", count(all as u64, "mutant"), and_list(counts))?,
        }
        if self.survivors().next().is_some() {
            writeln!(
                f,
                "A survivor means that the bounds are too small, that a property is missing, or that \
                 the rule is not needed, at least on this network and with these faults."
            )?;
        }
        if self.of(MutantResult::Caught).any(|it| it.deepened) {
            writeln!(
                f,
                "To have `check` catch one that needed larger bounds, add those with `Entry::also_check`."
            )?;
        }
        writeln!(f, "Verdict: {}", self.verdict)
    }
}
