//! Runs sexton and its peers on one model, and compares them.

use std::process::Command;

use crate::contender::Contender::{self, AllProperties, OneThread, Reduced, Spin, TwoThreads};
use crate::model::Case;
use crate::process::{Cost, failure, measure};
use crate::{Result, thousands};

/// How often each contender runs. Both numbers are odd, and `most` divides `thread_pair`.
#[derive(Clone, Copy)]
pub struct Runs {
    most: usize,
    /// For one thread against two, where noise matters most.
    thread_pair: usize,
}

impl Runs {
    pub const ONCE: Self = Self { most: 1, thread_pair: 1 };
    pub const FOR_MEDIANS: Self = Self { most: 3, thread_pair: 9 };

    /// Those that run less often are spread evenly over the rounds.
    fn has_turn(self, contender: Contender, round: usize) -> bool {
        matches!(contender, OneThread | TwoThreads)
            || round.is_multiple_of(self.thread_pair / self.most)
    }
}

struct Entrant {
    contender: Contender,
    command: Command,
    stored_states: u64,
    costs: Vec<Cost>,
}

impl Entrant {
    fn run(&mut self, case: &Case) -> Result<()> {
        let (output, cost) = measure(&self.command)?;
        let count = (self.contender.count(&output.stdout).filter(|_| output.status.success()))
            .ok_or_else(|| failure(&self.command, &output))?;
        if let Some(found) = count.unreduced.filter(|&found| found != case.states) {
            let (name, model) = (self.contender.name(), case.model);
            let [found, expected] = [found, case.states].map(thousands);
            return Err(format!("`{model}` has {expected} states, but {name} found {found}").into());
        }
        self.stored_states = count.stored;
        self.costs.push(cost);
        Ok(())
    }
}

/// Prints a table and the ratios. Fails if a checker finds a violation, or other states.
pub fn compare(case: &Case, runs: Runs) -> Result<()> {
    println!("### `{}`\n", case.model);
    let directory = tempfile::tempdir()?;
    let mut entrants = Vec::new();
    for contender in Contender::PEERS.into_iter().chain(Contender::SEXTON) {
        let command = contender.prepare(case, directory.path())?;
        entrants.push(Entrant { contender, command, stored_states: 0, costs: Vec::new() });
    }
    // In turns, so that a noisy spell hits every contender alike.
    for round in 0..runs.thread_pair {
        for entrant in entrants.iter_mut().filter(|it| runs.has_turn(it.contender, round)) {
            entrant.run(case)?;
        }
    }
    match runs {
        Runs { thread_pair: 1, .. } => println!("One run each.\n"),
        Runs { most, thread_pair } => {
            println!("Medians of {most} runs, and of {thread_pair} for (a) and (b).\n");
        }
    }
    print_table(&entrants);
    print_ratios(&entrants);
    Ok(())
}

fn median(entrants: &[Entrant], contender: Contender) -> Cost {
    let entrant = entrants.iter().find(|it| it.contender == contender);
    Cost::median(&entrant.expect("every contender ran").costs)
}

fn print_table(entrants: &[Entrant]) {
    println!("| Checker | States | Seconds | Peak MiB | Speed against Spin |");
    println!("|---|--:|--:|--:|--:|");
    for entrant in entrants {
        let (name, states) = (entrant.contender.name(), thousands(entrant.stored_states));
        let Cost { seconds, peak_mib } = Cost::median(&entrant.costs);
        let speed = median(entrants, Spin).seconds / seconds;
        println!("| {name} | {states} | {seconds:.2} | {peak_mib:.0} | {speed:.2}× |");
    }
    println!();
}

fn print_ratios(entrants: &[Entrant]) {
    let seconds = |contender| median(entrants, contender).seconds;
    let peak = |contender| median(entrants, contender).peak_mib;
    let fastest = (Contender::PEERS.into_iter().min_by(|&a, &b| seconds(a).total_cmp(&seconds(b))))
        .expect("there are peers");
    let over_reduced = format!("Time, the fastest peer ({}) over (d)", fastest.name());
    println!("| Ratio | Value |\n|---|--:|");
    for (name, ratio) in [
        ("Time, (a) over Spin", seconds(OneThread) / seconds(Spin)),
        ("Memory, (a) over Spin", peak(OneThread) / peak(Spin)),
        (&over_reduced, seconds(fastest) / seconds(Reduced)),
        ("Time, (a) over (b)", seconds(OneThread) / seconds(TwoThreads)),
        ("Time, (c) over (a)", seconds(AllProperties) / seconds(OneThread)),
    ] {
        println!("| {name} | {ratio:.2} |");
    }
    println!();
}
