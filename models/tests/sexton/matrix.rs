//! The `matrix` command. `.ci/run` runs all of it; these tests take a few quick rows.

use std::fs;

use crate::command::{command, run, sexton};

fn rows(arguments: &str) -> Vec<String> {
    let ran = sexton(&format!("matrix ewd840 ewd998 --json {arguments}"));
    let report = ran.json();
    assert_eq!((ran.status, report["verdict"].as_str()), (0, Some("holds")));
    report["rows"].as_array().unwrap().iter().map(|row| row["arguments"].to_string()).collect()
}

#[test]
fn shards_share_out_every_row_once() {
    let mut all = rows("");
    let mut shared: Vec<_> =
        (1..=3).flat_map(|share| rows(&format!("--shard {share}/3"))).collect();
    all.sort();
    shared.sort();
    assert_eq!((shared, all.len()), (all.clone(), 5));
    sexton("matrix ewd840 --shard 9/9").assert_refused("there are no rows to check");
    assert_eq!(sexton("matrix ewd840 --json").json()["skipped"], 1);
    assert!(sexton("matrix ewd840").stdout.contains("Left out: 1 heavy row"));
}

#[test]
fn the_grid_shows_what_a_protocol_needs_of_its_network() {
    let ran = sexton("matrix dijkstra-scholten");
    let lines: Vec<Vec<_>> =
        ran.stdout.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(lines[0][..4], ["dijkstra-scholten", "mailbox", "fifo", "unordered"]);
    assert_eq!(lines[1], ["paper", "holds", "holds", "holds", "stuck", "unsafe", "stuck"]);
    assert_eq!(ran.status, 0);
}

#[test]
fn reports_are_written_even_if_rows_are_cut_short() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "matrix ewd840 --max-states 400 --junit rows.xml --markdown rows.md";
    assert_eq!(run(command(arguments).current_dir(&folder)).status, 3);
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let (junit, markdown) = (read("rows.xml"), read("rows.md"));
    assert!(
        junit.contains(r#"tests="3""#) && junit.contains(r#"failures="0" errors="1""#),
        "{junit}"
    );
    assert!(markdown.contains("| paper | holds |\n| paper --nodes 4 | incomplete |"), "{markdown}");
}

#[test]
fn bad_usage_is_refused() {
    sexton("matrix wtc buldozing").assert_refused("did you mean \"bulldozing\"?");
    sexton("matrix --ful").assert_refused("did you mean \"--full\"?");
    sexton("matrix --shard 0/2").assert_refused("they count from 1");
    sexton("matrix --shard 3/2").assert_refused("no shard 3 of 2");
    sexton("matrix --shard 1/0").assert_refused("no shard 1 of 0");
    sexton("matrix --shard half").assert_refused("as in 2/4");
    sexton("matrix --junit rows --markdown ./rows").assert_refused("the same file");
    sexton("matrix --junit no/such/folder.xml").assert_refused("cannot write");
}
