//! The catalog as a regression suite: every declared expectation against a fresh search.

mod comparison;
mod damage;
mod grid;
mod judge;
mod row;

use std::fmt;

use serde::Serialize;

use super::{Catalog, ProtocolSpec};
use crate::error::Error;
use crate::report::Verdict;
use crate::search::Search;
use crate::words::{and_list, count, thousands};
pub use comparison::Comparison;
use grid::Cell;
pub(crate) use judge::{RowResult, RowStatus};
use row::Row;

/// Expectations to check, one to a row. Get one from [`Catalog::matrix`].
pub struct Matrix<'a> {
    catalog: &'a Catalog,
    rows: Vec<Row>,
    is_full: bool,
    /// Which share, from 0, and of how many.
    shard: (usize, usize),
    compares_engines: bool,
}

/// How each row came out. It prints as a grid, followed by the surprises.
#[derive(Serialize)]
#[non_exhaustive]
pub struct MatrixReport {
    /// Holds if every row is as expected, and violated if any is a surprise.
    pub verdict: Verdict,
    pub(crate) rows: Vec<RowResult>,
    /// How many heavy rows were left out, in all shares together.
    skipped: usize,
}

impl<'a> Matrix<'a> {
    pub(super) fn new(
        catalog: &'a Catalog,
        specs: impl Iterator<Item = &'a ProtocolSpec>,
    ) -> Result<Self, Error> {
        let mut rows = Vec::new();
        for spec in specs {
            rows.extend(row::rows(spec)?);
        }
        Ok(Self { catalog, rows, is_full: false, shard: (0, 1), compares_engines: false })
    }

    /// `--full`: takes the heavy rows too.
    pub fn full(self) -> Self {
        Self { is_full: true, ..self }
    }

    /// `--shard`: takes share number `share` of `shares`, counted from 1. Rows are dealt in turn.
    pub fn shard(self, share: usize, shares: usize) -> Result<Self, Error> {
        if !(1..=shares).contains(&share) {
            return Err(Error::new(format!(
                "there is no shard {share} of {shares}; they count from 1"
            )));
        }
        Ok(Self { shard: (share - 1, shares), ..self })
    }

    /// `--compare-engines`: checks each row that is small enough on both engines, and takes any
    /// difference between them for a surprise.
    pub fn compare_engines(self) -> Self {
        Self { compares_engines: true, ..self }
    }

    /// The declared outcomes as Markdown tables, one for each protocol. Nothing is searched.
    pub fn to_markdown(&self) -> String {
        let cell = |row: &'_ Row| match row.pinned_states() {
            Some(states) => format!("holds ({})", thousands(states)),
            None => row.expected.to_string(),
        };
        grid::markdown(&self.chosen().map(|row| Cell { row, text: cell(row) }).collect::<Vec<_>>())
    }

    /// Searches each row. The limits of `search` apply to each row separately. `tell` is given a
    /// line about each row as it starts.
    pub fn run(&self, search: &Search, tell: impl Fn(String)) -> Result<MatrixReport, Error> {
        let total = self.chosen().count();
        let skipped = self.rows.iter().filter(|row| row.is_heavy && !self.is_full).count();
        if total == 0 {
            let advice =
                if skipped > 0 { "use fewer shards, or --full" } else { "use fewer shards" };
            return Err(Error::new(format!("there are no rows to check; {advice}")));
        }
        let rows = (1..).zip(self.chosen()).map(|(number, row)| {
            tell(format!("row {number} of {total}: {}", row.arguments));
            judge::run(self.catalog, row, search, self.compares_engines)
        });
        let rows = rows.collect::<Result<Vec<_>, _>>()?;
        let any = |status| rows.iter().any(|row| row.result == status);
        let verdict = match (any(RowStatus::Surprise), any(RowStatus::Incomplete)) {
            (true, _) => Verdict::Violated,
            (false, true) => Verdict::Incomplete,
            (false, false) => Verdict::Holds,
        };
        Ok(MatrixReport { verdict, rows, skipped })
    }

    fn chosen(&self) -> impl Iterator<Item = &Row> {
        let (share, shares) = self.shard;
        self.rows.iter().filter(|row| self.is_full || !row.is_heavy).skip(share).step_by(shares)
    }
}

impl MatrixReport {
    /// The report as Markdown.
    pub fn to_markdown(&self) -> String {
        let remarks = self.remarkable().map(|row| format!("- {}\n", grid::escaped(&row.remark())));
        let remarks: String = remarks.collect();
        let gap = if remarks.is_empty() { "" } else { "\n" };
        format!(
            "{}\n{}\n\n{remarks}{gap}{}\n",
            grid::markdown(&self.cells()),
            grid::KEY,
            self.summary()
        )
    }

    fn cells(&self) -> Vec<Cell<'_>> {
        self.rows.iter().map(|result| Cell { row: &result.row, text: result.cell() }).collect()
    }

    fn remarkable(&self) -> impl Iterator<Item = &RowResult> {
        self.rows.iter().filter(|row| row.result != RowStatus::AsExpected)
    }

    fn summary(&self) -> String {
        let of = |status| self.rows.iter().filter(|row| row.result == status).count() as u64;
        let mut parts = vec![format!("{} as expected", of(RowStatus::AsExpected))];
        parts.push(count(of(RowStatus::Surprise), "surprise"));
        parts.extend(
            Some(of(RowStatus::Incomplete)).filter(|&n| n > 0).map(|n| format!("{n} cut short")),
        );
        let seconds = self.rows.iter().fold(0.0, |sum, row| sum + row.seconds);
        let mut summary = format!(
            "{} in {seconds:.1} s: {}.",
            count(self.rows.len() as u64, "row"),
            and_list(parts)
        );
        let compared = self.rows.iter().filter(|row| row.engines_compared).count() as u64;
        if compared > 0 {
            summary += &format!(" {} ran on both engines.", count(compared, "row"));
        }
        if self.skipped > 0 {
            summary += &format!(
                " Left out: {}, which --full takes.",
                count(self.skipped as u64, "heavy row")
            );
        }
        summary
    }
}

impl fmt::Display for MatrixReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}{}\n", grid::text(&self.cells()), grid::KEY)?;
        for row in self.remarkable() {
            writeln!(f, "{}", row.remark())?;
        }
        writeln!(f, "{}", self.summary())
    }
}
