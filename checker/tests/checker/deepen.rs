//! `deepen` on a host that counts up to a bound.

use std::time::Duration;

use serde_json::json;
use sexton_checker::{Bound, Catalog, Cx, Entry, Property, Search, Verdict};

use crate::toy::*;

fn counter(limit: Bound) -> Entry<Toy> {
    let counts = move |count: &mut u32, cx: &mut Cx<Toy>| {
        if *count < cx.bound(limit) && cx.must("counts") {
            *count += 1;
        }
    };
    host(counts).bound(limit, 1)
}

#[test]
fn it_grows_a_bound_until_the_model_fails() {
    let entry = counter(Bound::new("limit", "", 0..=100)).property(never("safe", 6));
    entry.check().assert_holds();
    let report = entry.deepen(Duration::from_secs(600));
    assert_eq!(counterexample(&report, "safe").steps, 6);
    assert_eq!(serde_json::to_value(&report).unwrap()["bounds"], json!({"limit": 6}));
}

#[test]
fn it_reports_only_the_largest_bounds_and_then_makes_random_runs() {
    let report = counter(Bound::new("limit", "", 0..=3))
        .property(never("safe", 6))
        .deepen(Duration::from_secs(2));
    report.assert_holds();
    let json = serde_json::to_value(&report).unwrap();
    assert_eq!(json["completed"], json!([{"limit": 3}]));
    assert!(json["fuzzed"]["runs"].as_u64() > Some(0), "{json}");
}

#[test]
fn random_runs_go_where_no_search_ended() {
    let catalog =
        Catalog::new().with(counter(Bound::new("limit", "", 0..=100)).property(never("safe", 5)));
    let few_states = Search::default().max_states(3).timeout(Duration::from_secs(600));
    let report = catalog.deepen(&setup(), &few_states).unwrap();
    assert!(
        report.verdict == Verdict::Violated && report.to_string().contains("random runs"),
        "{report}"
    );
}

#[test]
fn it_names_a_default_search_that_did_not_end() {
    const LIMIT: Bound = Bound::new("limit", "", 0..=50);
    let catalog =
        Catalog::new().with(counter(LIMIT).also_check([(LIMIT, 50)]).property(never("safe", 99)));
    let search = Search::default().max_states(5).timeout(Duration::from_secs(2));
    let text = catalog.deepen(&setup(), &search).unwrap().to_string();
    assert!(
        text.lines().any(|it| it.trim().starts_with("50 ") && it.contains("stopped")),
        "{text}"
    );
}

#[test]
fn it_goes_on_where_a_state_bound_leaves_only_liveness_open() {
    const LIMIT: Bound = Bound::new("limit", "", 0..=100);
    let entry = counter(LIMIT)
        .state_bound("stays-at-first", "", |it| it.bounds()[LIMIT] > 3 || *it.host() == 0)
        .property(Property::<Toy>::eventually("passes-one", "", |it| *it.host() > 1))
        .property(never("safe", 6));
    assert_eq!(entry.check().verdict, Verdict::Incomplete);
    let report = entry.deepen(Duration::from_secs(600));
    assert_eq!(serde_json::to_value(&report).unwrap()["bounds"], json!({"limit": 6}));
}

#[test]
fn no_random_run_has_less_than_a_given_bound() {
    let entry = counter(Bound::new("limit", "", 0..=3)).property(never("safe", 6));
    let search = Search::default().timeout(Duration::from_secs(2));
    let report = Catalog::new().with(entry).deepen(&setup().bound("limit", 2), &search).unwrap();
    assert_eq!(serde_json::to_value(&report).unwrap()["fuzzed"]["open_bounds"][0]["least"], 2);
}

#[test]
fn it_is_incomplete_if_no_search_ends() {
    let report = vast().property(never("safe", u32::MAX - 1)).deepen(Duration::ZERO);
    assert_eq!(report.verdict, Verdict::Incomplete);
    assert_eq!(serde_json::to_value(&report).unwrap()["completed"], json!([]));
}
