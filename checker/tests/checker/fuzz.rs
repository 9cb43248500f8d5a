//! Random runs: what they may claim, and what they must find.

use std::time::Duration;

use sexton_checker::internals::Cut;
use sexton_checker::proptest::prelude::*;
use sexton_checker::proptest::test_runner::{Config, TestError, TestRunner};
use sexton_checker::quickcheck::{self, Gen};
use sexton_checker::{Bound, Catalog, Cx, Entry, Fuzz, Plan, Property, Report, Setup, Verdict};

use crate::toy::*;

const COINS: Bound = Bound::budget("coins", "coins to spend", 100);

fn fuzz_with(entry: Entry<Toy>, setup: &Setup, options: Fuzz) -> Report {
    Catalog::new().with(entry).fuzz(setup, &options).unwrap()
}

fn fuzz(entry: Entry<Toy>) -> Report {
    fuzz_with(entry, &setup(), Fuzz::default().runs(200))
}

/// The lengths of the whole counterexample and of its loop, if the host need not come to 9.
fn failure(entry: Entry<Toy>) -> Option<(usize, usize)> {
    let report = fuzz(entry.property(comes_to(9)));
    assert_ne!(report.verdict, Verdict::Incomplete, "{report}");
    report.counterexample().map(|found| (found.steps, found.loop_steps.unwrap()))
}

/// A host that counts the coins that it spends, of which it has one by default.
fn spender() -> Entry<Toy> {
    let spends = |spent: &mut u32, cx: &mut Cx<Toy>| {
        *spent += u32::from(cx.spending(COINS).may("spends a coin"));
    };
    host(spends).bound(COINS, 1)
}

/// A host that sets 12 bits in any order, and must not have both of the lowest two.
fn two_bits() -> Entry<Toy> {
    let sets = |bits: &mut u32, cx: &mut Cx<Toy>| {
        if let Some(bit) = cx.may_pick("sets bit {}", 0..12_u32) {
            *bits |= 1 << bit;
        }
    };
    host(sets).property(Property::safety("apart", "", |system| system.host() & 3 != 3))
}

#[test]
fn it_never_says_holds_even_if_it_has_seen_every_state() {
    let witnesses = [("met", 2), ("missed", 7)];
    let entry = witnesses.into_iter().fold(chain(3), |entry, (name, value)| {
        entry.property(Property::witness(name, "", host_is(value)))
    });
    let report = fuzz(entry.property(never("safe", 7)).property(comes_to(3)));
    assert_eq!(
        ["safe", "arrives", "met", "missed"].map(|name| verdict(&report, name)),
        [Verdict::NotFound, Verdict::NotFound, Verdict::Reached, Verdict::Unreached]
    );
    assert_eq!(report.verdict, Verdict::NotFound);
    assert!(!report.to_string().contains("holds"), "{report}");
}

#[test]
fn a_run_that_hits_its_step_limit_is_no_violation() {
    let within = |steps| {
        let options = Fuzz::default().runs(5).max_steps(steps);
        let report = fuzz_with(chain(50).property(comes_to(50)), &setup(), options);
        (report.verdict, report.cut_short)
    };
    assert_eq!(within(49), (Verdict::Incomplete, Some(Cut::Steps)));
    assert_eq!(within(50), (Verdict::NotFound, None));
}

#[test]
fn a_run_that_ends_at_a_state_bound_has_not_stopped() {
    let bounded = || chain(u32::MAX).state_bound("small", "at most 5", |now| *now.host() <= 5);
    let report = fuzz(bounded().property(comes_to(9)).property(never("safe", 7)));
    assert_eq!((report.verdict, report.steps_cut_off), (Verdict::Incomplete, 200));
    let text = report.to_string();
    assert!(
        text.contains("200 runs reached a state bound") && !text.contains("--max-steps"),
        "{text}"
    );
    assert_eq!(counterexample(&fuzz(bounded().property(never("safe", 6))), "safe").steps, 6);
}

#[test]
fn liveness_fails_by_a_stop_or_by_a_fair_loop() {
    assert_eq!(failure(graph(&[(0, "visits", 9), (9, "leaves", 1)])), Some((2, 0)));
    assert_eq!(failure(graph(&[(0, "may flush", 9)])), Some((0, 0)));
    assert_eq!(failure(graph(&[(0, "enters", 1), (1, "ticks", 2), (2, "tocks", 1)])), Some((3, 2)));
}

#[test]
fn a_loop_that_is_unfair_or_meets_the_goal_is_no_counterexample() {
    let edges = &[(0, "ticks", 1), (1, "tocks", 0), (0, "leaves", 9), (1, "leaves", 9)];
    assert_eq!(failure(graph(edges)), None);
    assert_eq!(failure(graph(&[(0, "ticks", 9), (9, "tocks", 0)])), None);
}

#[test]
fn it_draws_only_the_bounds_that_were_left_open() {
    let spends = |coins, setup: Setup| {
        fuzz_with(spender().property(never("safe", coins)), &setup, Fuzz::default().runs(200))
    };
    assert_eq!(spends(3, setup().bound("coins", 2)).verdict, Verdict::NotFound);
    assert_eq!(spends(5, setup()).verdict, Verdict::NotFound);
    let trace = counterexample(&spends(3, setup()), "safe").trace.to_json();
    assert!(trace.contains(r#""coins": 3"#), "{trace}");
}

#[test]
fn faults_stay_within_their_budgets() {
    let receives = |times, setup: Setup| {
        let sends = |sent: &mut u32, cx: &mut Cx<Toy>| {
            if *sent == 0 && cx.must("starts") {
                *sent = 1;
                cx.send(NODE, 7);
            }
        };
        let entry = pair(sends, |received, _, _| *received += 1);
        let safe = Property::<Toy>::safety("safe", "", move |system| *system.node(NODE) != times);
        fuzz_with(entry.property(safe), &setup, Fuzz::default().runs(200)).verdict
    };
    assert_eq!(receives(2, setup()), Verdict::NotFound);
    assert_eq!(receives(2, setup().duplicate(1)), Verdict::Violated);
    assert_eq!(receives(3, setup().duplicate(1)), Verdict::NotFound);
}

#[test]
fn a_limit_of_time_leaves_every_property_incomplete() {
    let options = Fuzz::default().runs(1_000_000_000).timeout(Duration::from_millis(30));
    let report = fuzz_with(chain(3).property(never("safe", 7)), &setup(), options);
    assert_eq!((report.verdict, report.cut_short), (Verdict::Incomplete, Some(Cut::Time)));
    assert_eq!(verdict(&report, "safe"), Verdict::Incomplete);
}

#[test]
fn shrinking_gives_up_on_a_long_run_and_says_so() {
    let options = Fuzz::default().runs(1).max_steps(30_000);
    let report = fuzz_with(chain(20_000).property(never("safe", 20_000)), &setup(), options);
    let found = counterexample(&report, "safe");
    assert_eq!((found.steps, found.unshortened), (20_000, true));
}

#[test]
fn a_panic_in_a_handler_is_a_finding_with_a_trace() {
    let entry = host(|count, cx| {
        if cx.must("counts") {
            assert!(*count < 2, "too far");
            *count += 1;
        }
    });
    let report = fuzz(entry.property(never("safe", 7)));
    let found = counterexample(&report, "no-model-error");
    assert!(found.why.contains("too far") && found.steps == 3, "{found}");
    assert_eq!(verdict(&report, "safe"), Verdict::Incomplete);
}

#[test]
fn a_plan_is_a_proptest_strategy_and_its_failure_is_shrunk() {
    let catalog = Catalog::new().with(two_bits());
    let config = Config { failure_persistence: None, ..Config::default() };
    let rng = TestRunner::deterministic().new_rng();
    let outcome = TestRunner::new_with_rng(config, rng).run(&any::<Plan>(), |plan| {
        prop_assert_eq!(catalog.fuzz_once(&setup(), &plan)?.verdict, Verdict::NotFound);
        Ok(())
    });
    let Err(TestError::Fail(_, plan)) = outcome else { panic!("no plan fails: {outcome:?}") };
    let report = catalog.fuzz_once(&setup(), &plan).unwrap();
    let found = counterexample(&report, "apart");
    assert_eq!(found.steps, 2);
    assert!(catalog.replay(&found.trace).unwrap().as_expected());
}

#[test]
fn a_plan_is_arbitrary_for_quickcheck() {
    fn is_safe(plan: Plan) -> bool {
        let report = Catalog::new().with(two_bits()).fuzz_once(&setup(), &plan).unwrap();
        report.verdict == Verdict::NotFound
    }
    let mut runner = quickcheck::QuickCheck::new().rng(Gen::from_size_and_seed(8, 1));
    assert!(runner.quicktest(is_safe as fn(Plan) -> bool).is_err_and(|it| it.is_failure()));
}
