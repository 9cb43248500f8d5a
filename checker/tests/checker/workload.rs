//! The termination problem must catch a detector that cheats.

use sexton_checker::internals::Only;
use sexton_checker::termination::{Detector, Out, Termination};
use sexton_checker::{
    Catalog, Cx, Entry, Id, NODES, Protocol, Report, Search, Setup, Variant, Verdict,
};

use crate::toy::{check_with, counterexample, verdict};

/// Node 0 is the only starter. It announces when it is idle, and deals with sends as told.
#[derive(Clone, Copy, PartialEq)]
enum Cheat {
    SendsFreely,
    ForbidsSends,
    ForbidsAfterCounting,
    ParksForEver,
    ParksAndAnnounces,
    AnnouncesOptionally,
}

impl Protocol for Cheat {
    type Node = u8;
    type Host = ();
    type Msg = ();

    fn node_acts(&self, _: &mut u8, cx: &mut Cx<Self>) {
        let announces = match self {
            _ if cx.busy() || cx.me() != Id::node(0) => false,
            Self::AnnouncesOptionally => cx.may("concludes"),
            _ => cx.must("concludes"),
        };
        if announces {
            cx.announce();
        }
    }
}

impl Detector for Cheat {
    type Stamp = ();

    fn starter(&self) -> Option<Id> {
        Some(Id::node(0))
    }

    fn send(&self, attempts: &mut u8, _: Id, _: &mut Cx<Self>) -> Out<()> {
        *attempts += u8::from(*self == Self::ForbidsAfterCounting);
        match self {
            Self::SendsFreely => Out::Go(()),
            Self::ParksForEver | Self::ParksAndAnnounces => Out::Park,
            _ => Out::Forbid,
        }
    }

    fn receive(&self, _: &mut u8, _: Id, _: (), _: &mut Cx<Self>) {}

    fn idle(&self, _: &mut u8, cx: &mut Cx<Self>) {
        if *self == Self::ParksAndAnnounces {
            cx.announce();
        }
    }
}

fn check_under(cheat: Cheat, setup: Setup) -> Report {
    let entry = Entry::<Termination<Cheat>>::new("cheat", "").bound(NODES, 2);
    check_with(entry.variant(Variant::mutant("only", "", cheat)), &setup)
}

fn check(cheat: Cheat) -> Report {
    check_under(cheat, Setup::new("cheat"))
}

#[test]
fn work_in_flight_is_unfinished() {
    assert_eq!(
        counterexample(&check(Cheat::SendsFreely), "no-early-announcement").why,
        "node 0 announced termination, but work from node 0 to node 1 is still in flight"
    );
}

#[test]
fn parked_work_is_unfinished() {
    assert_eq!(
        counterexample(&check(Cheat::ParksAndAnnounces), "no-early-announcement").why,
        "node 0 announced termination, but node 0 still has work for node 1 parked"
    );
}

#[test]
fn work_parked_for_ever_fails_liveness() {
    let report = check(Cheat::ParksForEver);
    assert_eq!(verdict(&report, "no-early-announcement"), Verdict::Holds);
    let found = counterexample(&report, "eventually-announced");
    assert_eq!((found.steps, found.loop_steps), (2, Some(0)));
    assert!(found.why.ends_with("node 0 still has work for node 1 parked"), "{}", found.why);
}

#[test]
fn an_announcement_that_is_optional_fails_liveness() {
    let report = check(Cheat::AnnouncesOptionally);
    assert_eq!(counterexample(&report, "eventually-announced").loop_steps, Some(0));
}

#[test]
fn forbidding_every_send_is_incomplete_whatever_is_checked() {
    let entry = Entry::<Termination<Cheat>>::new("cheat", "");
    let catalog =
        Catalog::new().with(entry.variant(Variant::mutant("only", "", Cheat::ForbidsSends)));
    let all = Search::default();
    for search in [all.clone(), all.clone().only(Only::Safety), all.only(Only::Liveness)] {
        let report = catalog.check(&Setup::new("cheat").bound("nodes", 2), &search).unwrap();
        assert_eq!(
            [
                report.verdict,
                verdict(&report, "eventually-announced"),
                verdict(&report, "work-sent")
            ],
            [Verdict::Incomplete, Verdict::Incomplete, Verdict::Unreached]
        );
    }
}

#[test]
fn a_forbidden_send_must_change_nothing() {
    let report = check(Cheat::ForbidsAfterCounting);
    assert!(counterexample(&report, "no-model-error").why.contains("Out::Forbid"));
}

#[test]
fn with_no_budget_there_is_no_send_and_no_witness_for_it() {
    for bound in ["sends", "messages"] {
        let report = check_under(Cheat::SendsFreely, Setup::new("cheat").bound(bound, 0));
        assert_eq!((report.verdict, report.states), (Verdict::Holds, 3));
        assert!(report.property("work-sent").is_none());
    }
}
