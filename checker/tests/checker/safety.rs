//! Safety verdicts and their counterexamples, with the cases that stateright alone gets wrong.

use std::sync::{Arc, Mutex};

use sexton_checker::internals::{Cut, Only};
use sexton_checker::{Property, Search, Verdict};

use crate::toy::*;

/// stateright overwrites a discovery while another property is open.
#[test]
fn a_later_and_longer_violation_does_not_replace_the_shortest() {
    let beyond_one = Property::safety("small", "the count is below 2", |system| *system.host() < 2);
    let report = check(chain(50).property(beyond_one).property(never("open", 99)));
    assert_eq!(counterexample(&report, "small").steps, 2);
    assert_eq!(verdict(&report, "open"), Verdict::Holds);
}

/// stateright's searches go depth first, or on several threads not level by level.
#[test]
fn the_counterexample_is_shortest_in_a_wide_graph_at_any_thread_count() {
    let jumps = host(|at, cx| {
        if let Some(jump) = cx.may_pick("jumps by {}", [1000, 31, 1_u32]) {
            *at = (*at + jump).min(20_000);
        }
    });
    let report = check(jumps.property(never("avoids", 12_064)));
    assert_eq!(counterexample(&report, "avoids").steps, 12 + 2 + 2);
    assert_eq!(report.states, 20_001);
}

/// stateright stops once every property has a discovery.
#[test]
fn the_search_goes_on_through_violating_states() {
    let report = check(chain(50).property(never("first", 1)).property(never("second", 40)));
    assert_eq!(counterexample(&report, "first").steps, 1);
    assert_eq!(counterexample(&report, "second").steps, 40);
    assert_eq!((report.states, report.cut_short), (51, None));
}

/// stateright stops after one state if it has no properties.
#[test]
fn a_model_with_no_properties_is_still_searched_whole() {
    let report = check(chain(50));
    assert_eq!((report.verdict, report.states, report.transitions), (Verdict::Holds, 51, 50));
}

#[test]
fn a_start_can_violate() {
    assert_eq!(counterexample(&check(chain(3).property(never("zero", 0))), "zero").steps, 0);
}

#[test]
fn an_unreached_witness_is_incomplete_with_no_flag_and_else_a_warning() {
    let witness = |name, value| Property::witness(name, "the host has a value", host_is(value));
    let entry = || chain(3).property(witness("near", 3)).property(witness("far", 4));
    assert_eq!(check(entry()).verdict, Verdict::Incomplete);
    let report = check_with(entry(), &setup().lose(1));
    assert_eq!(verdict(&report, "near"), Verdict::Reached);
    assert_eq!(verdict(&report, "far"), Verdict::Unreached);
    assert_eq!(report.verdict, Verdict::Holds);
    assert!(report.to_string().contains("Warning: no run reaches far"));
}

#[test]
fn the_saved_counterexample_is_for_safety_even_if_liveness_fails_sooner() {
    let forks = graph(&[(0, "stalls", 1), (0, "goes on", 2), (2, "goes wrong", 3)]);
    let report = check(forks.property(comes_to(3)).property(never("safe", 3)));
    assert_eq!(counterexample(&report, "arrives").steps, 1);
    assert_eq!(
        report.counterexample().map(|found| (found.steps, found.loop_steps)),
        Some((2, None))
    );
}

#[test]
fn only_leaves_the_other_properties_out() {
    let names = |only| {
        let entry = chain(3).property(never("safe", 2)).property(comes_to(3));
        let report = search(entry, Search::default().only(only));
        (report.verdict, report.properties.into_iter().map(|it| it.name).collect::<Vec<_>>())
    };
    assert_eq!(names(Only::Safety), (Verdict::Violated, vec!["safe".into()]));
    assert_eq!(names(Only::Liveness), (Verdict::Holds, vec!["arrives".into()]));
}

#[test]
fn fail_fast_shows_the_shortest_violation_and_leaves_the_rest_incomplete() {
    let entry = vast().property(never("deep", u32::MAX)).property(never("shallow", 3));
    let report = search(entry.property(comes_to(u32::MAX)), Search::default().fail_fast());
    assert_eq!(counterexample(&report, "shallow").steps, 2);
    assert_eq!(verdict(&report, "deep"), Verdict::Incomplete);
    assert_eq!(verdict(&report, "arrives"), Verdict::Incomplete);
    assert_eq!(report.cut_short, Some(Cut::FailFast));
}

#[test]
fn each_counterexample_is_announced_once_and_the_shortest_first() {
    let heard = Arc::new(Mutex::new(vec![]));
    let notes = heard.clone();
    let listening =
        Search::default().on_counterexample(move |found| notes.lock().unwrap().push(found.steps));
    search(chain(9).property(never("late", 7)).property(never("early", 2)), listening);
    assert_eq!(*heard.lock().unwrap(), [2, 7]);
}

/// The violations lie where the search changes from depth first to breadth first.
#[test]
fn fail_fast_never_passes_a_property_whose_violation_it_does_not_show() {
    for depth in 398..=401 {
        let entry = chain(500).property(never("first", depth)).property(never("second", depth));
        let report = search(entry, Search::default().fail_fast().threads(4));
        assert_eq!(counterexample(&report, "first").steps, depth as usize);
        assert_eq!(verdict(&report, "second"), Verdict::Incomplete);
    }
}
