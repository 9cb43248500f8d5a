//! The counting collectors, from the command line. Their verdicts are rows of the matrix.

use serde_json::{Value, json};

use crate::command::{command, run, sexton};

fn property(report: &Value, name: &str) -> Value {
    report["properties"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap().clone()
}

#[test]
fn the_race_of_figure_2_takes_eight_steps() {
    let report = sexton("check basic-rc --variant receiver-increments --json").json();
    let safety = property(&report, "no-live-object-freed");
    assert_eq!(safety["steps"], 8);
    assert_eq!(safety["why"], "x was freed, but a message in flight from node 1 to node 2 -> x");
}

#[test]
fn a_claim_that_is_forwarded_for_ever_is_a_lasso_that_replays() {
    let folder = tempfile::tempdir().unwrap();
    let check = "check max-counter --variant shared-forwarding --copies 1 --json --trace t.json";
    let report = run(command(check).current_dir(&folder)).json();
    assert_eq!(property(&report, "garbage-eventually-freed")["loop_steps"], 4);
    let replayed = run(command("replay t.json").current_dir(&folder));
    assert!(replayed.status == 0 && replayed.stdout.contains("repeat for ever, fairly"));
}

#[test]
fn collect_cycles_brings_bounds_that_show_the_leak_and_yields_to_the_users() {
    let ran = sexton("check weighted-rc --collect-cycles --json");
    let why = property(&ran.json(), "garbage-eventually-freed")["why"].to_string();
    assert!(ran.status == 1 && why.contains("because weight 2 has not come back"), "{why}");
    let too_small = sexton("check --collect-cycles weighted-rc --writes 1");
    assert!(too_small.stdout.contains("no run reaches garbage-cycle-formed"));
    sexton("check wtc --collect-cycles").assert_refused("unknown bound \"collect-cycles\"");
    sexton("check basic-rc --migrations 1").assert_refused("unknown bound \"migrations\"");
}

#[test]
fn a_report_names_only_the_guards_that_its_variant_assumes() {
    let guards = |variant| {
        let arguments = format!("check reference-listing --copies 1 --json --variant {variant}");
        sexton(&arguments).json()["ideal_guards"].as_array().unwrap().len()
    };
    assert_eq!((guards("sequenced"), guards("leases")), (0, 2));
}

#[test]
fn compare_searches_and_measures_each_sound_variant() {
    let ran = sexton("compare weighted-rc --json");
    let schemes = ran.json()["collectors"].clone();
    let column = |name: &str| {
        Value::from_iter(schemes.as_array().unwrap().iter().map(|it| it[name].clone()))
    };
    assert_eq!(column("needs"), json!(["unordered", "unordered", "mailbox"]));
    assert_eq!(column("loss"), json!(["leaks", "leaks", "unsafe"]));
    assert_eq!(schemes[0]["cost"]["critical_path"], json!({"least": 0, "most": 2}));
    assert_eq!(schemes[1]["cost"]["critical_path"], json!({"least": 0, "most": 0}));
    assert_eq!(ran.status, 0);
}

#[test]
fn a_cell_counts_faults_on_every_message() {
    let sequenced = sexton("compare reference-listing --json").json()["collectors"][0].clone();
    assert_eq!(
        [&sequenced["duplication"], &sequenced["control_duplication"]],
        ["unsafe", "survives"]
    );
    let arguments = sequenced["evidence"]["duplication"]["arguments"].as_str().unwrap();
    assert_eq!(sexton(&format!("check {arguments} --expect no-live-object-freed")).status, 0);
}

#[test]
fn a_comparison_that_was_cut_short_claims_nothing() {
    let ran = sexton("compare weighted-rc --max-states 10 --json");
    let first = ran.json()["collectors"][0].clone();
    assert_eq!(
        (ran.status, &first["needs"], &first["loss"]),
        (3, &json!("unknown"), &json!("unknown"))
    );
    let only_unordered_is_cut =
        sexton("compare reference-listing --max-states 12000 --symmetry off --json").json();
    assert_eq!(only_unordered_is_cut["collectors"][0]["needs"], json!("unknown"));
    sexton("compare wtc").assert_refused("nothing to compare");
}
