//! A search's verdicts, what they cover, and its progress.

use std::fmt::{self, Display, Formatter};

use super::table;
use crate::search::{Cut, Only, Pass, Progress, Report, Verdict};
use crate::words::{count, thousands};

impl Cut {
    /// Why the search stopped.
    pub(crate) fn reason(self) -> &'static str {
        match self {
            Cut::States => "it reached its limit of states (--max-states)",
            Cut::Memory => "it came near its limit of memory (--max-memory)",
            Cut::Time => "it reached its limit of time (--timeout)",
            Cut::Interrupted => "it was interrupted",
            Cut::FailFast => "it found a violation (--fail-fast)",
            Cut::Decided => "every property was decided",
            Cut::ModelError => "the model's own code failed, and what lies beyond is unknown",
            Cut::Mismatch => {
                "two passes counted different states; either two states share a fingerprint, or a \
             handler is not deterministic"
            }
        }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.settings)?;
        let rows = self.properties.iter().map(|property| {
            let (verdict, kind) = (property.verdict.to_string(), property.kind.to_string());
            [verdict, property.name.clone(), kind, property.about.clone()]
        });
        writeln!(f, "{}", table(rows))?;
        self.remarks().iter().try_for_each(|remark| writeln!(f, "{remark}"))
    }
}

impl Report {
    /// What the verdicts cover and assume, a sentence each, and last the verdict on the whole.
    pub(super) fn remarks(&self) -> Vec<String> {
        let unreached = self.properties.iter().filter(|it| it.verdict == Verdict::Unreached);
        let mut remarks: Vec<_> = (unreached.map(|witness| &witness.name))
            .map(|it| {
                format!("Warning: no run reaches {it}, so this check says nothing of that case.")
            })
            .collect();
        remarks.extend(self.only.map(|only| match only {
            Only::Safety => "Liveness was not checked.".into(),
            Only::Liveness => "Safety, invariants and witnesses were not checked.".into(),
        }));
        for guard in &self.ideal_guards {
            remarks.push(format!("Assumed ({}): {}.", guard.name, guard.about));
        }
        for bound in &self.state_bounds {
            remarks.push(format!("State bound ({}): {}.", bound.name, bound.about));
        }
        if !self.state_bounds.is_empty() {
            remarks.push(format!("That cut off {}.", count(self.steps_cut_off, "step")));
        }
        let (states, steps) = (count(self.states, "state"), count(self.transitions, "transition"));
        let covered = format!("{states} and {steps} in {:.2} s", self.seconds);
        remarks.push(match self.cut_short {
            None => format!("Searched every state: {covered}."),
            Some(cut) => format!("The search stopped after {covered}, because {}.", cut.reason()),
        });
        remarks.push(format!("Verdict: {}", self.verdict));
        remarks
    }
}

impl Display for Progress {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (states, revisited) = (thousands(self.states), thousands(self.revisited));
        match self.pass {
            Pass::Exploring => write!(f, "searching: {states} states")?,
            Pass::Shortening => write!(f, "finding a shortest trace: {revisited} states")?,
            Pass::Liveness => write!(f, "checking liveness: {revisited} of {states} states")?,
        }
        write!(f, ", {} s, {} MiB", self.elapsed.as_secs(), thousands(self.memory >> 20))
    }
}
