//! Times sexton alone, on searches near the limit of what it can finish.

use crate::cli::{self, Report};
use crate::process::{Cost, failure, measure};
use crate::{Result, thousands};

const SEARCHES: [&str; 5] = [
    "check wtc --variant eager --network fifo --nodes 5 --weight 4 --sends 1",
    "check max-counter --network fifo --nodes 4 --copies 3 --migrations 2",
    "check kamada-gc --nodes 3 --only safety",
    "check kamada-gc --writes 1",
    "check ewd998 --nodes 3",
];

const LIMITS: &str = "--threads 2 --timeout 300 --max-memory 8G";

/// Prints a table. Any verdict will do, and a search that gives none fails only after the rest.
pub fn time() -> Result<()> {
    println!("### Heavy searches\n\nOne run each, with `{LIMITS}`.\n");
    println!("| Command | Verdict | States | Unreduced states | Seconds | Peak MiB |");
    println!("|---|---|--:|--:|--:|--:|");
    let mut failures = Vec::new();
    for search in SEARCHES {
        let command = cli::command(&format!("{search} {LIMITS}"));
        let (output, Cost { seconds, peak_mib }) = measure(&command)?;
        let findings = match Report::parse(&output.stdout) {
            Some(Report { verdict, states, unreduced_states }) => {
                format!("{verdict} | {} | {}", thousands(states), thousands(unreduced_states))
            }
            None => {
                failures.push(failure(&command, &output));
                "failed | |".into()
            }
        };
        println!("| `{search}` | {findings} | {seconds:.1} | {peak_mib:.0} |");
    }
    if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
}
