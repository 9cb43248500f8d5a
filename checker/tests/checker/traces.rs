//! Replay judges a run by itself, and believes nothing that the trace claims.

use sexton_checker::{Catalog, Entry, Error, Lane, Network, Property, Replay, Trace};

use crate::toy::*;

fn spinner() -> Entry<Toy> {
    let edges = &[
        (0, "enters", 1),
        (1, "ticks", 2),
        (2, "tocks", 1),
        (1, "wanders", 3),
        (2, "wanders", 3),
        (3, "returns", 1),
        (0, "may break", 7),
    ];
    graph(edges).property(comes_to(9)).property(never("safe", 7))
}

fn replay(fields: &str, actions: &[&str]) -> Result<Replay, Error> {
    let steps: Vec<_> =
        actions.iter().map(|a| format!(r#"{{"node": "host", "does": "{a}"}}"#)).collect();
    let text =
        format!(r#"{{"format": 1, "protocol": "toy", {fields} "steps": [{}]}}"#, steps.join(","));
    Catalog::new().with(spinner()).replay(&Trace::from_json(&text)?)
}

#[track_caller]
fn assert_surprise(fields: &str, actions: &[&str], remark: &str) {
    let replay = replay(fields, actions).unwrap();
    assert!(!replay.as_expected() && replay.to_string().contains(remark), "{replay}");
}

const LASSO: &str = r#""expect": "arrives", "loop_from": 2,"#;

#[test]
fn a_lasso_must_close_and_be_fair() {
    assert!(replay(LASSO, &["enters", "wanders", "returns"]).unwrap().as_expected());
    assert_surprise(LASSO, &["enters", "ticks"], "does not come back");
    assert_surprise(LASSO, &["enters", "ticks", "tocks"], "\"the host wanders\" stays enabled");
}

#[test]
fn a_run_that_could_go_on_has_not_stopped() {
    assert_surprise(r#""expect": "arrives","#, &["enters"], "the run is not over");
}

#[test]
fn a_run_must_violate_what_it_expects_and_only_if_it_expects_it() {
    assert!(replay("", &["enters"]).unwrap().as_expected());
    assert_surprise(
        r#""expect": "safe","#,
        &["enters"],
        "should violate safe, and violates nothing",
    );
    assert_surprise("", &["may break"], "should violate nothing");
}

#[test]
fn a_step_that_is_not_enabled_is_refused_with_those_that_are() {
    assert_eq!(
        replay("", &["enters", "tocks"]).unwrap_err().to_string(),
        "line 1: step 2, \"the host tocks\", is not enabled; did you mean \"the host ticks\"? \
         These are enabled:\n  the host ticks\n  the host wanders"
    );
}

#[test]
fn a_slip_in_a_trace_is_named() {
    let refusal = |fields| replay(fields, &["enters"]).unwrap_err().to_string();
    assert_eq!(
        refusal(r#""expect": "save","#),
        r#"line 1: unknown property "save"; did you mean "safe"?"#
    );
    assert_eq!(
        refusal(r#""expects": 1,"#),
        r#"line 1: unknown field "expects"; did you mean "expect"?"#
    );
    assert!(refusal(r#""loop_from": 2,"#).contains("no such step"));
    assert!(refusal(r#""loop_from": 0,"#).contains("no such step"));
    assert!(refusal(r#""start": "here","#).contains("unknown start"));
    assert!(refusal(r#""faults": {"lose": 101},"#).contains("lose must be from 0 to 100"));
}

#[test]
fn every_kind_of_step_survives_the_file() {
    let entry = || {
        let sender = |sent: &mut u32, cx: &mut sexton_checker::Cx<Toy>| {
            if *sent == 0 && cx.must("says \"go\",\nloudly") {
                *sent = 1;
                [1, 2].into_iter().for_each(|msg| cx.send_on(Lane::Second, NODE, msg));
            }
        };
        pair(sender, |digits, msg, _| *digits = *digits * 10 + msg).property(Property::safety(
            "safe",
            "",
            |system| *system.node(NODE) != 22,
        ))
    };
    let report = check_with(entry(), &setup().network(Network::Fifo).lose(1).duplicate(1));
    let trace = &counterexample(&report, "safe").trace;
    let text = trace.to_json();
    for word in ["\"does\"", "\"loses\"", "\"duplicates\"", "\"receives\"", "\"lane\": \"second\""]
    {
        assert!(text.contains(word), "{text}");
    }
    assert_eq!(&Trace::from_json(&text).unwrap(), trace);
    assert!(Catalog::new().with(entry()).replay(trace).unwrap().as_expected());
}

#[test]
fn no_step_follows_one_that_leaves_a_state_bound() {
    let catalog = Catalog::new().with(chain(9).state_bound("small", "the count is 0", host_is(0)));
    let counts = |times| {
        let steps = vec![r#"{"node": "host", "does": "counts"}"#; times].join(",");
        let text = format!(r#"{{"format": 1, "protocol": "toy", "steps": [{steps}]}}"#);
        catalog.replay(&Trace::from_json(&text).unwrap())
    };
    assert!(counts(1).unwrap().as_expected());
    assert!(counts(2).unwrap_err().to_string().ends_with("left its state bound: the count is 0"));
}
