//! Weighted reference counting (Philippsen 2000, §2.1 and Figure 3).
//!
//! The owner lends weight with each reference, and books the total. A node that passes a reference
//! on splits its weight, so the owner need not hear of the copy. The object is free when all the
//! weight is back. The variants differ in what a node does when its weight is too small to split.

use std::collections::BTreeMap;

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::{
    ALLOCS, COLLECT_CYCLES, COPIES, Collection, Collector, Design, Here, OBJECTS, Out, WRITES,
};
use sexton_checker::{
    Bound, Cx, Entry, Id, NODES, Network, Obj, Property, Protocol, System, Variant, data,
};

use crate::counts::Counts;
use Msg::{Raise, Request, Return, Supply};
use WeightedRc::{Indirection, TopUp, TopUpAsync};

const WEIGHT: Bound =
    Bound::new("weight", "weight that is lent at a time", 1..=65_536).at_scale(65_536, 65_536);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WeightedRc {
    TopUp,
    Indirection,
    TopUpAsync,
}

#[data]
pub enum Msg {
    #[say("a return of weight {1} for {0}")]
    Return(Obj, i64),
    #[say("a request for weight for {0}")]
    Request(Obj),
    #[say("a supply of weight {1} for {0}")]
    Supply(Obj, i64),
    #[say("a notice of weight {1} more for {0}")]
    Raise(Obj, i64),
}

/// The weight of a stub, or of a reference in a message. Its lender is the owner, or a node with
/// an indirection cell.
#[data]
#[derive(Copy)]
#[say("weight {weight} lent by {lender}")]
pub struct Share {
    weight: i64,
    lender: Id,
}

#[data]
#[derive(Default)]
pub struct Node {
    /// At an owner, and at an indirection cell: the weight that is out.
    lent: Counts,
    share: BTreeMap<Obj, Share>,
    /// At most one request for each object is out.
    asked: Counts,
}

impl Node {
    /// Books fresh weight.
    fn lend(&mut self, x: Obj, cx: &Cx<WeightedRc>) -> Share {
        let weight = cx.bound(WEIGHT).into();
        self.lent.add(x, weight);
        Share { weight, lender: cx.me() }
    }
}

impl Collector for WeightedRc {
    type Stamp = Share;

    fn design(&self) -> Design {
        Design::counting()
    }

    /// The owner lends fresh weight. Any other sender gives away half of its own.
    fn export(&self, node: &mut Node, x: Obj, _: Id, cx: &mut Cx<Self>) -> Out<Share> {
        let Some(share) = node.share.get_mut(&x) else { return Out::Go(node.lend(x, cx)) };
        if share.weight == 1 {
            cx.witness("ran-out-of-weight");
            match self {
                TopUp => {
                    if node.asked.of(x) == 0 {
                        node.asked.add(x, 1);
                        cx.send(x.home(), Request(x));
                    }
                    return Out::Park;
                }
                // The node's last unit stays with the cell, until the cell's own weight is back.
                Indirection => return Out::Go(node.lend(x, cx)),
                TopUpAsync => {
                    let more = cx.bound(WEIGHT).into();
                    share.weight += more;
                    cx.send(x.home(), Raise(x, more));
                }
            }
        }
        let half = share.weight / 2;
        share.weight -= half;
        Out::Go(Share { weight: half, ..*share })
    }

    /// A stub adds up the weight of one lender. That of another goes back at once.
    fn import(&self, node: &mut Node, x: Obj, _: Id, new: Share, cx: &mut Cx<Self>) {
        match node.share.get_mut(&x) {
            _ if new.lender == cx.me() => node.lent.add(x, -new.weight),
            Some(share) if share.lender == new.lender => share.weight += new.weight,
            None if x.home() != cx.me() => drop(node.share.insert(x, new)),
            _ => cx.send(new.lender, Return(x, new.weight)),
        }
    }

    fn why_pinned(&self, node: &Node, x: Obj, _: Here) -> Option<String> {
        match (node.lent.of(x), node.asked.of(x)) {
            (lent @ 1.., _) => Some(format!("weight {lent} has not come back")),
            (_, 1..) => Some("it awaits a supply of weight".into()),
            _ => None,
        }
    }

    /// A stub returns its weight to the lender.
    fn collected(&self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        if let Some(Share { weight, lender }) = node.share.remove(&x) {
            cx.send(lender, Return(x, weight));
        }
    }
}

impl Protocol for WeightedRc {
    type Node = Node;
    type Host = ();
    type Msg = Msg;

    fn at_node(&self, node: &mut Node, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        match msg {
            Return(x, weight) => node.lent.add(x, -weight),
            Raise(x, weight) => node.lent.add(x, weight),
            Request(x) => cx.send(from, Supply(x, node.lend(x, cx).weight)),
            Supply(x, weight) => {
                node.asked.take(x);
                node.share.entry(x).and_modify(|share| share.weight += weight);
            }
        }
    }
}

/// An object and a lender whose books differ from the weight that is out, and by how much.
fn discrepancy(system: &System<Collection<WeightedRc>>) -> Option<((Obj, Id), i64)> {
    let mut balances = BTreeMap::new();
    let mut enter = |x, lender, weight| *balances.entry((x, lender)).or_default() += weight;
    for (id, node) in system.nodes_by_id() {
        node.lent.iter().for_each(|(x, lent)| enter(x, id, lent));
        node.share.iter().for_each(|(&x, share)| enter(x, share.lender, -share.weight));
    }
    for sent in system.in_flight() {
        sent.msg.stamps().for_each(|(x, share)| enter(x, share.lender, -share.weight));
        match sent.msg.control() {
            Some(&Return(x, weight)) => enter(x, sent.to, -weight),
            Some(&Supply(x, weight)) => enter(x, sent.from, -weight),
            Some(&Raise(x, weight)) => enter(x, sent.to, weight),
            Some(Request(_)) | None => {}
        }
    }
    balances.into_iter().find(|&(_, balance)| balance != 0)
}

pub fn entry() -> Entry<Collection<WeightedRc>> {
    let conserved = Property::invariant(
        "weight-conserved",
        "stubs and messages hold exactly the weight that each lender has booked, or soon will",
        |system| discrepancy(system).is_none(),
    )
    .explained(|system| {
        let told = discrepancy(system).map(|((x, lender), balance)| {
            let (gap, side) = (balance.abs(), if balance > 0 { "more" } else { "less" });
            format!("{lender} has booked {gap} {side} for {x} than stubs and messages hold")
        });
        told.unwrap_or_default()
    });

    Entry::new("weighted-rc", "a copy splits its reference's weight")
        .source("Philippsen 2000, §2.1")
        .network(Network::Fifo)
        .bound(COPIES, 4)
        .bound(WEIGHT, 2)
        .property(conserved)
        .property(Property::step_witness(
            "ran-out-of-weight",
            "a node must pass a reference on, and has too little weight to split",
        ))
        .variants(variants())
}

fn variants() -> [Variant<WeightedRc>; 3] {
    [
        Variant::printed("top-up", "asks the owner for more weight, and waits", TopUp)
            .on_each_network(Holds(15_549), Holds(12_369), Holds(12_905))
            .under_faults(Stuck, UnsafeAndStuck, Stuck)
            .expect(Holds(10_527).on(Network::Unordered).at([(WEIGHT, 1)]))
            .expect(Holds(16_837).on(Network::Unordered).at([(WEIGHT, 4)]))
            .expect(Holds(62_167).on(Network::Unordered).at([(NODES, 4)]))
            .expect(Holds(100_004).on(Network::Unordered).at([
                (OBJECTS, 2),
                (COPIES, 3),
                (WRITES, 2),
            ]))
            .expect(Holds(8_157).on(Network::Unordered).at([
                (NODES, 2),
                (OBJECTS, 1),
                (COPIES, 2),
                (WRITES, 2),
                (ALLOCS, 1),
                (WEIGHT, 1),
            ]))
            .expect(Stuck.at([(COLLECT_CYCLES, 1)])),
        Variant::printed("indirection", "lends fresh weight from a cell of its own", Indirection)
            .on_each_network(Holds(10_877), Holds(8_945), Holds(9_553))
            .under_faults(Stuck, Unsafe, Stuck)
            .expect(Holds(6_727).on(Network::Unordered).at([(WEIGHT, 1)]))
            .expect(Holds(37_711).on(Network::Unordered).at([(NODES, 4), (WEIGHT, 1)]))
            .expect(Holds(91_380).on(Network::Unordered).at([
                (OBJECTS, 2),
                (COPIES, 3),
                (WRITES, 2),
            ])),
        Variant::mutant(
            "top-up-async",
            "takes more weight, tells the owner, and does not wait",
            TopUpAsync,
        )
        .on_each_network(Holds(19_933), Unsafe, Unsafe)
        .under_faults(UnsafeAndStuck, UnsafeAndStuck, UnsafeAndStuck),
    ]
}
