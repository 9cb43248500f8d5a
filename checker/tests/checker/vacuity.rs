//! A check that could not have failed, or that rests on a false promise, must not say "holds".

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use serde_json::json;
use sexton_checker::collection::{Assumption, Collection, Collector, Design, Here, Out, ROUNDS};
use sexton_checker::internals::Only;
use sexton_checker::{
    Bound, Catalog, Cx, Data, Entry, Id, Network, Obj, Property, Protocol, Search, Setup, Variant,
    Verdict, data,
};

use crate::toy::*;

#[test]
fn a_requirement_that_no_handler_tests_is_incomplete_unless_the_variant_says_so() {
    let requirement = || Property::requirement("covered", "");
    for options in [Search::default(), Search::default().only(Only::Liveness)] {
        let report = search(chain(3).property(requirement()), options);
        assert_eq!([report.verdict, verdict(&report, "covered")], [Verdict::Incomplete; 2]);
        assert!(report.to_string().contains("no handler tests it"), "{report}");
    }
    let idle = Variant::printed("only", "", Toy::new(|_, _| {}, |_, _, _| {}));
    let excused = check(
        Entry::new("toy", "").property(requirement()).variant(idle.without_witness("covered")),
    );
    assert!(excused.verdict == Verdict::Holds && excused.to_string().contains("(without-witness)"));
}

#[test]
fn a_property_needs_its_witness_whatever_the_flags() {
    let entry = |name| {
        chain(3)
            .property(never("safe", 9))
            .property(Property::witness("far", "", host_is(4)).needed_by(name))
    };
    assert_eq!(verdict(&check_with(entry("safe"), &setup().lose(1)), "safe"), Verdict::Incomplete);
    let error = Catalog::new().with(entry("save")).check(&setup(), &Search::default()).unwrap_err();
    assert!(error.to_string().contains("did you mean \"safe\"?"), "{error}");
}

#[test]
fn coverage_names_what_never_ran() {
    let entry = host(|at, cx| {
        if cx.when(*at == 0).must("starts") || cx.when(*at == 7).may("panics") {
            *at += 1;
        }
    });
    let report = check(entry);
    let actions =
        json!([{"name": "panics", "reached": false}, {"name": "starts", "reached": true}]);
    assert_eq!(serde_json::to_value(&report).unwrap()["coverage"]["actions"], actions);
    assert!(report.to_string().contains("Never ran: the action \"panics\"."), "{report}");
}

#[test]
fn two_protocols_or_variants_of_one_name_are_refused() {
    let error =
        |catalog: Catalog| catalog.check(&setup(), &Search::default()).unwrap_err().to_string();
    assert_eq!(
        error(Catalog::new().with(chain(1)).with(chain(2))),
        "two protocols are named \"toy\""
    );
    let twin = Variant::mutant("only", "", Toy::new(|_, _| {}, |_, _, _| {}));
    assert_eq!(
        error(Catalog::new().with(chain(1).variant(twin))),
        "toy has two variants named \"only\""
    );
}

#[test]
fn a_search_that_is_cut_short_has_seen_what_is_shallow() {
    // Depth first, it sets the last bit first, and stays among the states that have it.
    let shallow =
        vast().property(Property::witness("low", "", host_is(0b11))).property(never("safe", 0b101));
    let report = search(shallow, Search::default().threads(1).max_states(20_000));
    assert_eq!(
        [verdict(&report, "low"), verdict(&report, "safe")],
        [Verdict::Reached, Verdict::Violated]
    );
}

/// Only the owner lends references. With `true`, it declares that.
struct Lending(bool);

impl Protocol for Lending {
    type Node = BTreeMap<Obj, u32>;
    type Host = ();
    type Msg = (Obj, u32);

    fn at_node(&self, counts: &mut Self::Node, _: Id, (x, n): (Obj, u32), _: &mut Cx<Self>) {
        *counts.entry(x).or_default() -= n;
    }
}

impl Collector for Lending {
    type Stamp = ();

    fn design(&self) -> Design {
        let design = Design::counting();
        if self.0 { design.assuming(Assumption::OnlyOwnersCopy) } else { design }
    }

    fn export(&self, counts: &mut Self::Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<()> {
        if x.home() == cx.me() {
            *counts.entry(x).or_default() += 1;
        }
        if [cx.me(), to].contains(&x.home()) { Out::Go(()) } else { Out::Forbid }
    }

    fn import(&self, counts: &mut Self::Node, x: Obj, from: Id, (): (), _: &mut Cx<Self>) {
        *counts.entry(x).or_default() += u32::from(from == x.home());
    }

    fn why_pinned(&self, counts: &Self::Node, x: Obj, here: Here) -> Option<String> {
        (x.home() == here.me() && counts.get(&x) > Some(&0)).then(|| "it is lent".into())
    }

    fn collected(&self, counts: &mut Self::Node, x: Obj, cx: &mut Cx<Self>) {
        cx.send(x.home(), (x, counts.remove(&x).unwrap_or(0)));
    }
}

#[test]
fn a_collector_that_forbids_the_hard_copy_has_to_declare_that() {
    let report = |declares| {
        let entry = Entry::<Collection<Lending>>::new("toy", "").network(Network::Fifo);
        check_with(
            entry.variant(Variant::printed("only", "", Lending(declares))),
            &setup().bound("nodes", 3),
        )
    };
    let (silent, declared) = (report(false), report(true));
    assert_eq!(verdict(&silent, "no-live-object-freed"), Verdict::Incomplete);
    assert_eq!(verdict(&silent, "copied-between-third-parties"), Verdict::Unreached);
    declared.assert_holds();
    assert!(declared.to_string().contains("Assumed (only-owners-copy)"), "{declared}");
}

/// It claims to treat objects alike, yet takes only its first object for a root.
struct Partial;

impl Protocol for Partial {
    type Node = ();
    type Host = ();
    type Msg = ();

    fn node_acts(&self, (): &mut (), cx: &mut Cx<Self>) {
        if cx.spending(ROUNDS).must("collects") {
            let objects: Vec<_> = cx.heap().objects().collect();
            let mut live: Vec<_> = cx.heap().roots().filter(|&x| x == objects[0]).collect();
            for _ in &objects {
                live.extend(live.clone().into_iter().flat_map(|x| cx.scan(x)).collect::<Vec<_>>());
            }
            cx.free(&Vec::from_iter(objects.into_iter().filter(|x| !live.contains(x))));
        }
    }
}

impl Collector for Partial {
    type Stamp = ();

    fn design(&self) -> Design {
        Design::tracing().without_local_collector().assuming(Assumption::ObjectsAreAlike)
    }

    fn export(&self, (): &mut (), _: Obj, _: Id, _: &mut Cx<Self>) -> Out<()> {
        Out::Go(())
    }

    fn import(&self, (): &mut (), _: Obj, _: Id, (): (), _: &mut Cx<Self>) {}
}

#[test]
fn a_false_claim_that_objects_are_alike_hides_nothing_in_a_small_model() {
    let entry =
        Entry::<Collection<Partial>>::new("toy", "").variant(Variant::mutant("only", "", Partial));
    let report = Catalog::new()
        .with(entry)
        .check(&Setup::new("toy").bound("nodes", 1), &Search::default().only(Only::Safety))
        .unwrap();
    assert_eq!(verdict(&report, "no-live-object-freed"), Verdict::Violated);
    assert!(report.to_string().contains("The assumption objects-are-alike is false"), "{report}");
}

#[test]
fn a_default_search_that_a_protocol_adds_is_made_and_a_given_bound_ends_the_list() {
    const LIMIT: Bound = Bound::new("limit", "", 0..=9);
    let counts = |count: &mut u32, cx: &mut Cx<Toy>| {
        if *count < cx.bound(LIMIT) && cx.must("counts") {
            *count += 1;
        }
    };
    let entry = || host(counts).bound(LIMIT, 2).also_check([(LIMIT, 1)]).also_check([(LIMIT, 4)]);
    let json = serde_json::to_value(check(entry())).unwrap();
    assert_eq!(
        (&json["completed"], &json["states"]),
        (&json!([{"limit": 2}, {"limit": 1}, {"limit": 4}]), &json!(3))
    );
    let failed = serde_json::to_value(check(entry().property(never("safe", 3)))).unwrap();
    assert_eq!((&failed["bounds"], &failed["states"]), (&json!({"limit": 4}), &json!(5)));
    let early = check(entry().property(never("safe", 2)).property(never("safer", 3))).to_string();
    assert!(early.contains("The rest of the default list was not searched"), "{early}");
    assert_eq!(
        check_with(entry().property(never("safe", 3)), &setup().bound("limit", 2)).verdict,
        Verdict::Holds
    );
}

#[test]
fn a_data_type_probes_for_overflow_and_a_generic_one_passes_that_on() {
    #[data]
    struct Counter(u8);
    #[data]
    struct Pair<A, B>(A, B);
    let probes = Pair::<Counter, u8>::overflow_probes();
    assert_eq!(probes.len(), 1);
    assert!(std::panic::catch_unwind(probes[0]).is_err());
}

/// The probe rests on how rustc compiles `Add`. Building a whole crate of a user's would take minutes.
#[test]
fn the_overflow_probe_follows_the_crate_that_has_the_protocol() {
    let folder = tempfile::tempdir().unwrap();
    let rustc = |arguments: &[&str]| {
        let mut rustc = Command::new("rustc");
        assert!(
            rustc
                .current_dir(&folder)
                .arg("--edition=2024")
                .args(arguments)
                .status()
                .unwrap()
                .success()
        );
    };
    let probe = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/problem/overflow.rs");
    let main = "struct Mine; fn main() { overflow::overflow::<Mine>(); }";
    std::fs::write(folder.path().join("user.rs"), main).unwrap();
    for (ours, theirs) in [("on", "off"), ("off", "on")] {
        rustc(&[
            probe.to_str().unwrap(),
            "--crate-type=rlib",
            "-O",
            &format!("-Coverflow-checks={ours}"),
        ]);
        rustc(&[
            "user.rs",
            "--extern=overflow=liboverflow.rlib",
            "-O",
            &format!("-Coverflow-checks={theirs}"),
        ]);
        let ran = Command::new(folder.path().join("user")).output().unwrap();
        assert_eq!(ran.status.success(), theirs == "off");
    }
}
