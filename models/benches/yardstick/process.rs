//! Runs other programs, and measures them.

use std::fs;
use std::process::{Command, Output};
use std::time::Instant;

use tempfile::NamedTempFile;

use crate::Result;

/// A program that the benchmark needs.
pub struct Tool {
    pub program: &'static str,
    pub debian_package: &'static str,
    version_flag: &'static str,
}

pub const SPIN: Tool = Tool { program: "spin", debian_package: "spin", version_flag: "-V" };
pub const RUMUR: Tool =
    Tool { program: "rumur", debian_package: "rumur", version_flag: "--version" };
pub const CC: Tool =
    Tool { program: "cc", debian_package: "build-essential", version_flag: "--version" };
/// GNU's, which alone takes `--version`.
pub const TIME: Tool = Tool { program: "time", debian_package: "time", version_flag: "--version" };

impl Tool {
    pub fn command(&self) -> Command {
        Command::new(self.program)
    }

    pub fn is_installed(&self) -> bool {
        run(self.command().arg(self.version_flag)).is_ok()
    }
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub peak_mib: f64,
}

impl Cost {
    /// Of the times and of the peaks, each on their own.
    pub fn median(costs: &[Self]) -> Self {
        let median = |figure: fn(&Self) -> f64| {
            let mut figures: Vec<_> = costs.iter().map(figure).collect();
            figures.sort_by(f64::total_cmp);
            figures[figures.len() / 2]
        };
        Self { seconds: median(|cost| cost.seconds), peak_mib: median(|cost| cost.peak_mib) }
    }
}

/// Runs a command that has to succeed.
pub fn run(command: &mut Command) -> Result<()> {
    let output = command.output().map_err(|error| format!("cannot start {command:?}: {error}"))?;
    if output.status.success() { Ok(()) } else { Err(failure(command, &output).into()) }
}

/// Runs a command under GNU time, whatever its exit status turns out to be.
pub fn measure(command: &Command) -> Result<(Output, Cost)> {
    let peak_file = NamedTempFile::new()?;
    let mut time = TIME.command();
    time.args(["--quiet", "--format", "%M", "--output"]).arg(peak_file.path());
    time.arg(command.get_program()).args(command.get_args());
    if let Some(directory) = command.get_current_dir() {
        time.current_dir(directory);
    }
    let started = Instant::now();
    let output = time.output()?;
    let seconds = started.elapsed().as_secs_f64();
    let peak_kib: f64 = fs::read_to_string(peak_file.path())?.trim().parse()?;
    Ok((output, Cost { seconds, peak_mib: peak_kib / 1024.0 }))
}

/// Says that a command went wrong, with all that it printed.
pub fn failure(command: &Command, output: &Output) -> String {
    let [out, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    format!("{command:?} failed ({}):\n{out}{errors}", output.status)
}
