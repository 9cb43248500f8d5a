//! `sexton simulate`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::flags::{LimitFlags, ModelFlags, whole_number};
use super::progress::{ProgressLine, ctrl_c};
use super::{Output, Status};
use crate::actor::NODES;
use crate::catalog::Catalog;
use crate::error::Error;
use crate::files::{self, check_destinations};
use crate::random::{BURST, Simulation};
use crate::search::{Cut, Search};
use crate::system::Setup;
use crate::view::Sweep;

const MOST_SIZES: usize = 64;

const EXAMPLES: &str = "\
Examples:
  sexton simulate wtc --nodes 1024 --messages 100000
  sexton simulate dijkstra-scholten --nodes 16,64,256,1024 --csv counts.csv --plot counts.svg

Times are in mean delays of a message.
Exit status: 0 nothing found, 1 violated, 2 bad usage, 3 cut short with no violation";

#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// A name from `sexton list`
    pub protocol: String,
    /// Write the counts as CSV, with a row for each number of nodes
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Plot the counts against the number of nodes, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    pub model: ModelFlags,
    /// Nodes that run the workload; several numbers make a sweep (1 to 4,096; default 64)
    #[arg(help_heading = "Bounds", long, value_name = "N,...", value_delimiter = ',', value_parser = whole_number)]
    nodes: Vec<u64>,
    #[command(flatten)]
    steering: Steering,
}

#[derive(Args)]
#[command(next_help_heading = "Steering the run")]
struct Steering {
    /// The same seed gives the same run
    #[arg(long, value_name = "S", value_parser = whole_number, default_value_t = Simulation::default().seed)]
    seed: u64,
    #[arg(help = BURST.about, long, value_name = "N", value_parser = whole_number, default_value_t = Simulation::default().burst)]
    burst: u64,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(
    catalog: &Catalog,
    setup: &Setup,
    arguments: &Arguments,
    json: bool,
    output: &Output,
) -> Result<Status, Error> {
    let setups = setups(catalog, setup, arguments)?;
    let Steering { seed, burst, ref limits } = arguments.steering;
    let line = ProgressLine::new();
    let limits = line.follow(limits.search().interrupted_by(ctrl_c()));
    let (started, mut reports) = (Instant::now(), Vec::new());
    for setup in &setups {
        let timeout = limits.timeout.map(|whole| whole.saturating_sub(started.elapsed()));
        let options = Simulation { seed, burst, limits: Search { timeout, ..limits.clone() } };
        let report = catalog.simulate(setup, &options).inspect_err(|_| line.clear())?;
        let ends_sweep = matches!(report.cut_short, Some(Cut::Interrupted | Cut::Time));
        reports.push(report);
        if ends_sweep {
            break;
        }
    }
    line.clear();

    let sweep = Sweep(&reports);
    match (json, setups.len()) {
        (_, 1) => output.report(&reports[0], json),
        (true, _) => output.json(&reports),
        (false, _) => output.text(&sweep),
    }
    arguments.csv.iter().try_for_each(|path| files::save(path, &sweep.csv()))?;
    arguments.plot.iter().try_for_each(|path| files::save(path, &sweep.plot()))?;
    Ok(sweep.verdict().into())
}

/// One for each size. All that can be refused is refused before the first runs.
fn setups(catalog: &Catalog, setup: &Setup, arguments: &Arguments) -> Result<Vec<Setup>, Error> {
    if arguments.nodes.len() > MOST_SIZES {
        return Err(Error::new(format!("a sweep takes at most {MOST_SIZES} numbers of nodes")));
    }
    check_destinations(arguments.csv.iter().chain(&arguments.plot))?;
    let mut setups: Vec<_> =
        arguments.nodes.iter().map(|&n| setup.clone().bound(NODES.name, n)).collect();
    if setups.is_empty() {
        setups.push(setup.clone());
    }
    setups.iter().try_for_each(|setup| catalog.settle_at_scale(setup).map(drop))?;
    Ok(setups)
}
