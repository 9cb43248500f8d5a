//! What a state bound cuts off must not pass for something that holds.

use sexton_checker::internals::{Cut, Only};
use sexton_checker::{Entry, Property, Search, Verdict};

use crate::toy::*;

fn up_to_five(entry: Entry<Toy>) -> Entry<Toy> {
    entry.state_bound("small", "the count is at most 5", |now| *now.host() <= 5)
}

#[test]
fn liveness_is_incomplete_if_a_fair_step_is_cut_off_before_the_goal() {
    let entry = || up_to_five(chain(u32::MAX)).property(comes_to(9)).property(never("safe", 7));
    let report = check(entry());
    assert_eq!((report.verdict, report.states, report.steps_cut_off), (Verdict::Incomplete, 6, 1));
    assert_eq!(
        (report.cut_short, verdict(&report, "safe")),
        (Some(Cut::StateBound), Verdict::Holds)
    );
    let why = report.property("arrives").unwrap().why_incomplete.clone().unwrap();
    assert!(why.starts_with("no state reaches its goal, and the state bound small cuts"), "{why}");
    assert_eq!(search(entry(), Search::default().only(Only::Safety)).verdict, Verdict::Holds);
}

#[test]
fn it_holds_if_the_step_is_optional_or_meets_the_goal_or_nothing_is_owed() {
    let holds =
        |entry, property| check(up_to_five(entry).property(property)).verdict == Verdict::Holds;
    assert!(holds(graph(&[(0, "ends", 1), (0, "may stray", 9)]), comes_to(1)));
    assert!(holds(chain(u32::MAX), comes_to(6)));
    assert!(holds(chain(u32::MAX), Property::leads_to("answered", "", host_is(1), host_is(3))));
    assert!(!holds(chain(u32::MAX), Property::leads_to("answered", "", host_is(4), host_is(3))));
}

#[test]
fn the_first_state_past_the_bound_can_violate_and_reaches_no_witness() {
    let witness = Property::witness("six", "", host_is(6));
    let report = check(up_to_five(chain(u32::MAX)).property(never("safe", 6)).property(witness));
    assert_eq!(
        (counterexample(&report, "safe").steps, verdict(&report, "six")),
        (6, Verdict::Unreached)
    );
}
