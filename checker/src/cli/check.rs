//! `sexton check`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Args;
use indicatif::ProgressBar;

use super::flags::{ModelFlags, SearchFlags};
use super::{Output, Status};
use crate::catalog::Catalog;
use crate::error::Error;
use crate::search::Verdict;
use crate::system::Setup;
use crate::trace::check_destination;
use crate::words::printable;

/// A search that is over sooner shows no progress line.
const QUIET_START: Duration = Duration::from_millis(500);

const EXAMPLES: &str = "\
Examples:
  sexton check wtc                            every property, at the default bounds
  sexton check wtc --help                     this page, with the bounds of wtc
  sexton check wtc --network fifo --lose 1    what one lost message does to it
  sexton check wtc --variant zero-weight --trace race.json
  sexton check wtc --nodes 4 --only safety --timeout 60 --json

Exit status: 0 all hold, 1 violated, 2 bad usage, 3 cut short with no violation";

#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// Save a counterexample, safety before liveness
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    pub model: ModelFlags,
    #[command(flatten)]
    search: SearchFlags,
}

pub(super) fn run(
    catalog: &Catalog,
    setup: &Setup,
    arguments: &Arguments,
    json: bool,
    output: &Output,
) -> Result<Status, Error> {
    let mut search = arguments.search.search()?.interrupted_by(ctrl_c());
    if let Some(path) = &arguments.trace {
        check_destination(path)?;
    }
    // It draws on standard error, and only if that is a terminal.
    let spinner = ProgressBar::new_spinner();
    let line = spinner.clone();
    search = search.on_progress(move |progress| {
        if progress.elapsed >= QUIET_START {
            line.set_message(progress.to_string());
            line.tick();
        }
    });
    if !json {
        let (line, output) = (spinner.clone(), output.clone());
        search = search.on_counterexample(move |found| {
            line.suspend(|| output.text(format_args!("{found}\n")));
        });
    }
    let report = catalog.check(setup, &search);
    spinner.finish_and_clear();
    let report = report?;
    match json {
        true => output.json(&report),
        false => output.text(&report),
    }
    if let Some(path) = &arguments.trace {
        let saved = report.counterexample().map(|found| found.trace.save(path)).transpose()?;
        let path = printable(&path.to_string_lossy());
        match saved {
            _ if json => {}
            Some(()) => output.text(format_args!("Saved the counterexample to {path}.\n")),
            None => output.text(format_args!("No counterexample, so {path} was not written.\n")),
        }
    }
    Ok(match report.verdict {
        Verdict::Holds => Status::Fine,
        Verdict::Violated => Status::Failed,
        _ => Status::CutShort,
    })
}

/// A flag that Ctrl-C sets. A second Ctrl-C ends the process, in case a handler never returns.
fn ctrl_c() -> Arc<AtomicBool> {
    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = interrupted.clone();
    // If the program has a handler already, that one stays in charge.
    let _ = ctrlc::set_handler(move || {
        if flag.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
    interrupted
}
