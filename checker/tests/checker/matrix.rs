//! The matrix must be surprised by every way in which a model can differ from its declaration.

use sexton_checker::Outcome::{self, BreaksInvariant, Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::internals::MatrixReport;
use sexton_checker::{Bound, Catalog, Entry, Property, Search, Variant, Verdict};

use crate::toy::*;

const LIMIT: Bound = Bound::new("limit", "where the count stops", 0..=u32::MAX);

/// The host counts up to the limit, and panics at 13.
fn counter(name: &'static str) -> Variant<Toy> {
    let counts = |count: &mut u32, cx: &mut sexton_checker::Cx<Toy>| {
        if *count < cx.bound(LIMIT) && cx.must("counts") {
            *count += 1;
            assert!(*count != 13, "unlucky");
        }
    };
    Variant::mutant(name, "", Toy::new(counts, |_, _, _| {}))
}

/// By the limit: 0 is stuck, 1 holds without its witness, 2 and 3 hold, 4 breaks the invariant,
/// 5 is unsafe, and 6 is unsafe and stuck.
fn entry() -> Entry<Toy> {
    Entry::new("toy", "")
        .bound(LIMIT, 2)
        .property(never("safe", 5))
        .property(Property::invariant("small", "", |system| *system.host() != 4))
        .property(Property::eventually("rests", "", |system| (1..=5).contains(system.host())))
        .property(Property::witness("two", "", host_is(2)))
}

fn run(entry: Entry<Toy>, search: Search) -> MatrixReport {
    Catalog::new().with(entry).matrix(&[]).unwrap().compare_engines().run(&search, drop).unwrap()
}

fn one_row(limit: u32, expected: Outcome) -> Entry<Toy> {
    entry().variant(counter("only").expect(expected.at([(LIMIT, limit)])))
}

#[track_caller]
fn assert_surprise(entry: Entry<Toy>, why: &str) {
    let report = run(entry, Search::default());
    assert!(report.to_string().contains(why) && report.to_string().contains("!! "), "{report}");
    assert_eq!(report.verdict, Verdict::Violated);
}

#[test]
fn each_outcome_matches_itself_and_no_other() {
    let truths =
        [(0, Stuck), (2, Holds(3)), (4, BreaksInvariant), (5, Unsafe), (6, UnsafeAndStuck)];
    for (limit, truth) in truths {
        for (_, declared) in truths {
            let report = run(one_row(limit, declared), Search::default());
            let right = if declared == truth { Verdict::Holds } else { Verdict::Violated };
            assert_eq!(report.verdict, right, "{declared} declared, {truth} true:\n{report}");
        }
    }
}

#[test]
fn a_model_that_shrinks_or_grows_is_a_surprise() {
    assert_surprise(one_row(2, Holds(4)), "expected 4 states, but it has 3");
    assert_surprise(one_row(3, Holds(3)), "expected 3 states, but it has 4");
}

#[test]
fn a_panic_is_a_surprise_even_in_a_variant_that_is_meant_to_fail() {
    assert_surprise(one_row(20, UnsafeAndStuck), "unlucky");
}

#[test]
fn a_row_that_holds_reaches_every_witness_but_those_that_it_excuses() {
    assert_surprise(one_row(1, Holds(2)), "no run reaches two");
    let excusing = |limit, states| {
        entry()
            .variant(counter("only").expect(Holds(states).at([(LIMIT, limit)]).excusing(["two"])))
    };
    let excused = run(excusing(1, 2), Search::default());
    assert!(excused.verdict == Verdict::Holds && excused.to_string().contains("Excused from two"));
    assert_surprise(excusing(2, 3), "it excuses two, which it does not miss");
}

#[test]
fn the_sound_variant_also_runs_at_a_broken_ones_bounds() {
    let sound = counter("sound").expect(Holds(3));
    let only_larger = counter("broken").bound(LIMIT, 5).expect(Unsafe);
    assert_surprise(
        entry().variants([sound, only_larger]),
        "--variant sound --limit 5: expected holds",
    );
}

#[test]
fn a_row_that_is_cut_short_does_not_pass() {
    for (limit, declared) in [(2, Holds(3)), (5, Unsafe)] {
        let report = run(one_row(limit, declared), Search::default().max_states(2));
        assert_eq!(report.verdict, Verdict::Incomplete, "{report}");
    }
}

/// The packed engine remembers a handler's first answer, which it has had twice. The reference
/// engine asks again.
#[test]
fn engines_that_disagree_are_a_surprise() {
    use std::sync::atomic::{AtomicU32, Ordering};
    let calls = AtomicU32::new(0);
    let impure = move |count: &mut u32, cx: &mut sexton_checker::Cx<Toy>| {
        if *count == 0 && cx.must("jumps") {
            *count = u32::from(calls.fetch_add(1, Ordering::Relaxed) < 2);
        }
    };
    let variant = Variant::mutant("only", "", Toy::new(impure, |_, _, _| {})).expect(Holds(2));
    assert_surprise(Entry::new("toy", "").variant(variant), "the engines disagree");
}

#[test]
fn heavy_rows_run_only_in_the_full_matrix() {
    let variant = counter("only").expect(Holds(3)).expect(Holds(1).at([(LIMIT, 5)]).heavy());
    let catalog = Catalog::new().with(entry().variant(variant));
    let matrix = || catalog.matrix(&[]).unwrap();
    assert_eq!(matrix().run(&Search::default(), drop).unwrap().verdict, Verdict::Holds);
    assert_eq!(matrix().full().run(&Search::default(), drop).unwrap().verdict, Verdict::Violated);
}

#[test]
fn a_variant_with_no_row_is_refused() {
    let error = Catalog::new().with(entry().variant(counter("silent"))).matrix(&[]).err().unwrap();
    assert_eq!(error.to_string(), "toy's variant silent declares no expectation");
}

#[test]
fn a_name_stays_text_in_markdown() {
    let report = run(entry().variant(counter("<b>|*x*").expect(Unsafe)), Search::default());
    let markdown = report.to_markdown();
    assert_eq!(markdown.matches(r"\<b\>\|\*x\*").count(), 2, "{markdown}");
}
