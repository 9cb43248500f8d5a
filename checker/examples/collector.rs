//! A collector of one's own. Only the owner hands out references, and it counts them.
//!
//! `cargo run --example collector -- check lending --variant passes-on` shows why no other node may.

use std::collections::BTreeMap;
use std::process::ExitCode;

use sexton_checker::collection::{Assumption, Collection, Collector, Design, Here, Out};
use sexton_checker::{Catalog, Cx, Entry, Id, Obj, Protocol, Variant, data};

#[derive(PartialEq)]
enum Lending {
    OwnerOnly,
    PassesOn,
}

#[data]
#[say("a return of {1} for {0}")]
struct Return(Obj, u32);

#[data]
#[derive(Default)]
struct Node {
    /// At an owner, the references that are out.
    lent: BTreeMap<Obj, u32>,
    /// At any other node, those that it has been given.
    borrowed: BTreeMap<Obj, u32>,
}

impl Collector for Lending {
    type Stamp = ();

    fn design(&self) -> Design {
        match self {
            // The hard case never comes about, and every report will say so.
            Self::OwnerOnly => Design::counting().assuming(Assumption::OnlyOwnersCopy),
            Self::PassesOn => Design::counting(),
        }
    }

    /// A reference is about to leave. One that goes back to its owner needs no count.
    fn export(&self, node: &mut Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<()> {
        if x.home() == cx.me() {
            *node.lent.entry(x).or_default() += 1;
        } else if to != x.home() && *self == Self::OwnerOnly {
            return Out::Forbid;
        }
        Out::Go(())
    }

    fn import(&self, node: &mut Node, x: Obj, from: Id, (): (), _: &mut Cx<Self>) {
        if from == x.home() {
            *node.borrowed.entry(x).or_default() += 1;
        }
    }

    /// The owner's local collector leaves the object alone while this gives a reason.
    fn why_pinned(&self, node: &Node, x: Obj, _: Here) -> Option<String> {
        node.lent.get(&x).filter(|&&out| out > 0).map(|out| format!("{out} references are out"))
    }

    /// The node no longer uses the remote object.
    fn collected(&self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        if let Some(count) = node.borrowed.remove(&x) {
            cx.send(x.home(), Return(x, count));
        }
    }
}

impl Protocol for Lending {
    type Node = Node;
    type Host = ();
    type Msg = Return;

    fn at_node(&self, node: &mut Node, _: Id, Return(x, count): Return, _: &mut Cx<Self>) {
        node.lent.entry(x).and_modify(|out| *out = out.saturating_sub(count));
    }
}

fn catalog() -> Catalog {
    let entry = Entry::<Collection<Lending>>::new("lending", "only the owner lends references")
        // A return must not overtake a reference that goes back to the owner.
        .network(sexton_checker::Network::Fifo)
        .variant(Variant::printed("owner-only", "no copies between others", Lending::OwnerOnly))
        .variant(Variant::mutant("passes-on", "any holder may copy", Lending::PassesOn));
    Catalog::new().with(entry)
}

fn main() -> ExitCode {
    sexton_checker::cli::run(catalog())
}

#[test]
fn it_holds_only_while_the_owner_alone_lends() {
    use sexton_checker::{Search, Setup, Verdict};

    let check =
        |variant| catalog().check(&Setup::new("lending").variant(variant), &Search::default());
    check("owner-only").unwrap().assert_holds();
    let broken = check("passes-on").unwrap();
    assert_eq!(broken.property("no-live-object-freed").unwrap().verdict, Verdict::Violated);
}
