//! Times `check` against the same model as a stock stateright `ActorModel`.
//!
//! `cargo bench --bench yardstick [-- NODES WEIGHT SENDS]`. Each run is a process of its own, so
//! that its peak memory is its own. `docs/performance.md` has the figures.

mod stock;

use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use sexton_checker::{Engine, Network, Only, Search, Setup, Verdict};

const RUNS: usize = 3;

/// Set in a child process, to the position of the contender that it is to run.
const CONTENDER_VARIABLE: &str = "SEXTON_BENCH_CONTENDER";

#[derive(Clone, Copy)]
struct Size {
    nodes: u8,
    weight: u8,
    sends: u8,
}

/// A name, and a run that returns its number of states.
type Contender = (&'static str, fn(Size) -> u64);

/// The others are compared with the first.
const CONTENDERS: [Contender; 5] = [
    ("stock `ActorModel`, DFS, safety, 1 thread", stock::check),
    ("sexton, safety, 1 thread", |size| sexton(size, safety().threads(1))),
    ("sexton, safety, 2 threads", |size| sexton(size, safety().threads(2))),
    ("sexton, safety and liveness, 1 thread", |size| sexton(size, Search::default().threads(1))),
    ("sexton, reference engine, safety, 1 thread", |size| {
        sexton(size, safety().threads(1).engine(Engine::Reference))
    }),
];

struct Measurement {
    states: u64,
    seconds: f64,
    peak_kib: Option<u64>,
}

fn safety() -> Search {
    Search::default().only(Only::Safety)
}

fn sexton(size: Size, search: Search) -> u64 {
    let setup = (Setup::new("wtc").variant("eager").network(Network::Fifo))
        .bound("nodes", size.nodes.into())
        .bound("weight", size.weight.into())
        .bound("sends", size.sends.into());
    let report = sexton::catalog().check(&setup, &search).expect("the bounds are within limits");
    assert_eq!(report.verdict, Verdict::Holds);
    report.states
}

/// Only Linux tells.
fn peak_kib() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

fn measure(contender: usize) -> Measurement {
    let mut child = Command::new(env::current_exe().expect("the benchmark knows its own path"));
    child.args(env::args().skip(1)).env(CONTENDER_VARIABLE, contender.to_string());
    let started = Instant::now();
    let output = child.output().expect("the benchmark can start itself");
    let seconds = started.elapsed().as_secs_f64();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let (states, peak_kib) = serde_json::from_slice(&output.stdout).expect("two figures");
    Measurement { states, seconds, peak_kib }
}

fn main() {
    let numbers = env::args().skip(1).filter(|word| word != "--bench").map(|word| word.parse());
    let size = match numbers.collect::<Result<Vec<u8>, _>>().as_deref() {
        Ok([]) => Size { nodes: 4, weight: 4, sends: 1 },
        Ok(&[nodes, weight, sends]) if nodes.checked_mul(weight).is_some() => {
            Size { nodes, weight, sends }
        }
        _ => {
            eprintln!("give NODES WEIGHT SENDS, with NODES times WEIGHT below 256");
            std::process::exit(2);
        }
    };
    if let Some(contender) = env::var(CONTENDER_VARIABLE).ok().and_then(|n| n.parse::<usize>().ok())
    {
        let states = CONTENDERS[contender].1(size);
        return println!("{}", serde_json::json!([states, peak_kib()]));
    }

    // In turns, so that a noisy spell hits every contender alike.
    let mut runs = CONTENDERS.map(|_| Vec::new());
    for _ in 0..RUNS {
        for (contender, runs) in runs.iter_mut().enumerate() {
            runs.push(measure(contender));
        }
    }
    let states = runs[0][0].states;
    assert!(runs.iter().flatten().all(|run| run.states == states), "the state counts differ");
    let medians = runs.map(|mut runs| {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs.swap_remove(RUNS / 2)
    });
    let Size { nodes, weight, sends } = size;
    println!(
        "Nodes {nodes}, weight {weight}, sends {sends}: {states} states. Medians of {RUNS}.\n"
    );
    println!("| Checker | Seconds | Peak MiB | Speed |\n|---|--:|--:|--:|");
    for ((name, _), run) in CONTENDERS.iter().zip(&medians) {
        let memory = run.peak_kib.map_or("?".into(), |kib| (kib / 1024).to_string());
        let speed = medians[0].seconds / run.seconds;
        println!("| {name} | {:.2} | {memory} | {speed:.1}× |", run.seconds);
    }
}
