//! Rows laid out as a grid for each protocol: a line a variant, and a column a network or fault.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools;

use super::row::{Column, Row};
use crate::catalog::expectation::Fault;
use crate::view::table;
use crate::words::and_list;

pub(super) const KEY: &str = "unsafe: safety fails. stuck: liveness fails. \
    invariant: only an invariant fails. !!: a surprise.\n\
    A fault hits one control message or one node, on the variant's default network.";

pub(super) struct Cell<'a> {
    pub row: &'a Row,
    pub text: String,
}

struct Grid {
    /// The first is the heading.
    lines: Vec<Vec<String>>,
    footnotes: Vec<String>,
}

fn heading(column: Column) -> String {
    match column {
        Column::NoNetwork => "outcome".into(),
        Column::Network(network) => network.to_string(),
        Column::Fault(Fault::Loss) => "one lost".into(),
        Column::Fault(Fault::Duplication) => "one duplicated".into(),
        Column::Fault(Fault::Crash) => "one crash".into(),
    }
}

fn grids(cells: &[Cell]) -> impl Iterator<Item = Grid> {
    cells.chunk_by(|a, b| a.row.settings.protocol == b.row.settings.protocol).map(|cells| {
        let columns: BTreeSet<_> = cells.iter().map(|cell| cell.row.place.column).collect();
        let mut by_line: IndexMap<_, Vec<_>> = IndexMap::new();
        for cell in cells {
            by_line.entry(&cell.row.place.line).or_default().push(cell);
        }
        let lines = by_line.into_iter().map(|(name, cells)| {
            let texts = columns.iter().map(|&column| {
                let here = cells.iter().filter(|cell| cell.row.place.column == column);
                here.map(|cell| &*cell.text).collect::<Vec<_>>().join(", ")
            });
            [name.clone()].into_iter().chain(texts).collect()
        });
        let first = cells[0].row;
        let headings = [first.settings.protocol.into()]
            .into_iter()
            .chain(columns.iter().copied().map(heading));
        let has_faults = matches!(columns.last(), Some(Column::Fault(_)));
        let fault_flags =
            Some(&first.place.fault_flags).filter(|flags| has_faults && !flags.is_empty());
        let excusing = cells.iter().map(|cell| cell.row).filter(|row| !row.excused.is_empty());
        let excuses = excusing.map(|row| (and_list(&row.excused), row)).into_group_map();
        let excuses =
            excuses.into_iter().sorted_by(|a, b| a.0.cmp(&b.0)).map(|(witnesses, rows)| {
                let places = rows
                    .iter()
                    .map(|it| format!("{} ({})", it.place.line, heading(it.place.column)));
                format!("Excused from {witnesses}: {}.", places.format("; "))
            });
        let faults = fault_flags.map(|flags| format!("Faults are tried with {flags}."));
        Grid {
            lines: [headings.collect()].into_iter().chain(lines).collect(),
            footnotes: faults.into_iter().chain(excuses).collect(),
        }
    })
}

pub(super) fn text(cells: &[Cell]) -> String {
    let grids = grids(cells).map(|mut grid| {
        grid.lines.iter_mut().skip(1).for_each(|line| line[0].insert_str(0, "  "));
        let footnotes: String = grid.footnotes.iter().map(|note| format!("    {note}\n")).collect();
        format!("{}{footnotes}\n", table(grid.lines))
    });
    grids.collect()
}

pub(super) fn markdown(cells: &[Cell]) -> String {
    let grids = grids(cells).map(|grid| {
        let footnotes = grid.footnotes.iter().map(|note| format!("\n{}\n", escaped(note)));
        markdown_table(&grid.lines) + &footnotes.collect::<String>()
    });
    grids.collect::<Vec<_>>().join("\n")
}

/// The first line is the heading.
pub(super) fn markdown_table(lines: &[Vec<String>]) -> String {
    let cells = |line: &Vec<String>| -> String {
        line.iter().map(|cell| format!("| {} ", escaped(cell))).collect()
    };
    let mut rows: Vec<_> = lines.iter().map(|line| cells(line) + "|\n").collect();
    rows.insert(1, "|---".repeat(lines[0].len()) + "|\n");
    rows.concat()
}

/// Text that stays text in Markdown, and within one cell of a table.
pub(super) fn escaped(text: &str) -> String {
    let escape = |c| match c {
        '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '&' | '~' | '#' => format!("\\{c}"),
        '\n' | '\r' => " ".into(),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}
