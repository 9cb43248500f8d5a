//! Ray's ownership and borrowers, after the core worker's reference counter.
//!
//! A reference travels as the argument of a task, and the owner is not told. The task's reply names
//! the workers that still borrow it, so the names climb the tree of calls. The owner asks each
//! borrower that is new to it to say when it is done, and that answer names more borrowers.

use std::collections::BTreeSet;

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::collection::Assumption::HangsUp;
use sexton_checker::collection::{
    COPIES, Collection, Collector, Design, Here, OBJECTS, Out, WRITES,
};
use sexton_checker::{Bag, Cx, Entry, Id, Lane, NODES, Obj, Property, Protocol, Variant, data};

use crate::listing::Hold;
use Msg::{Removed, Reply, Wait};
use Ray::{Described, Repaired, WaitsPerReport};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ray {
    Described,
    WaitsPerReport,
    Repaired,
}

#[data]
pub enum Msg {
    /// The executor is among the borrowers if it still uses the reference.
    #[say("a task's reply on {0}, with the borrowers {1}")]
    Reply(Obj, BTreeSet<Id>),
    #[say("a request to say when {0} is removed")]
    Wait(Obj),
    #[say("word that {0} is removed, with the borrowers {1}")]
    Removed(Obj, BTreeSet<Id>),
}

#[data]
#[derive(Copy)]
#[say("{caller}'s task on {x}")]
struct Task {
    x: Obj,
    caller: Id,
}

#[data]
#[derive(Default)]
pub struct Node {
    owned: BTreeSet<Obj>,
    /// This worker's tasks that have not replied, each by its executor.
    submitted: Bag<Hold>,
    running: Bag<Task>,
    /// A set, but for a repaired owner's: that has one entry for each answer that it awaits.
    borrowers: Bag<Hold>,
    /// The owner's requests that this worker has yet to answer.
    owner_waits: Bag<Obj>,
}

impl Node {
    fn is_in_a_task(&self, x: Obj) -> bool {
        self.submitted.iter().any(|it| it.x == x) || self.running.iter().any(|it| it.x == x)
    }

    /// Whether a borrower's count is above zero. Its stub stands for its local handles.
    fn uses(&self, x: Obj, cx: &mut Cx<Ray>) -> bool {
        cx.heap().has_stub(x) || self.is_in_a_task(x)
    }

    fn take_borrowers(&mut self, x: Obj) -> BTreeSet<Id> {
        self.borrowers.take_where(|it| it.x == x).iter().map(|it| it.holder).collect()
    }

    /// A borrower answers the owner as soon as its count is zero, and hands over its own borrowers.
    fn answer_owner(&mut self, cx: &mut Cx<Ray>) {
        let awaited: Vec<_> = self.owner_waits.iter().copied().collect();
        for x in awaited {
            if !self.uses(x, cx) {
                self.owner_waits.remove(&x);
                cx.send_on(Lane::Second, x.home(), Removed(x, self.take_borrowers(x)));
            }
        }
    }
}

impl Ray {
    /// Adds reported borrowers. The owner asks each that is new to it to say when it is done.
    fn merge(self, node: &mut Node, x: Obj, reported: BTreeSet<Id>, cx: &mut Cx<Self>) {
        let is_owner = x.home() == cx.me();
        for hold in reported.into_iter().map(|holder| Hold { x, holder }) {
            let is_new = node.borrowers.iter().all(|known| *known != hold);
            if (is_new || (is_owner && self != Described)) && !cx.knows_of_crash(hold.holder) {
                node.borrowers.insert(hold);
                if is_owner {
                    cx.send_on(Lane::Second, hold.holder, Wait(x));
                }
            }
        }
    }

    /// What a task's reply says. The owner says nothing, and keeps its borrowers.
    fn report(self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) -> BTreeSet<Id> {
        if x.home() == cx.me() {
            return BTreeSet::new();
        }
        let has_lent = node.borrowers.iter().any(|it| it.x == x);
        let mut reported = if self == Repaired { BTreeSet::new() } else { node.take_borrowers(x) };
        if node.uses(x, cx) || (self == Repaired && has_lent) {
            reported.insert(cx.me());
        }
        reported
    }
}

impl Collector for Ray {
    type Stamp = ();

    fn design(&self) -> Design {
        Design::counting().assuming(HangsUp)
    }

    fn created(&self, node: &mut Node, x: Obj, _: Here) {
        node.owned.insert(x);
    }

    /// Sending a reference submits a task with it as the argument.
    fn export(&self, node: &mut Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<()> {
        if cx.knows_of_crash(to) {
            return Out::Forbid;
        }
        node.submitted.insert(Hold { x, holder: to });
        Out::Go(())
    }

    /// The task starts to run at its receiver.
    fn import(&self, node: &mut Node, x: Obj, caller: Id, (): (), _: &mut Cx<Self>) {
        node.running.insert(Task { x, caller });
    }

    /// The owner frees an object once its count is zero and it has no borrowers.
    fn why_pinned(&self, node: &Node, x: Obj, _: Here) -> Option<String> {
        match node.borrowers.iter().find(|it| it.x == x) {
            _ if !node.owned.contains(&x) => None,
            Some(Hold { holder, .. }) => Some(format!("{holder} is a borrower")),
            None => node.is_in_a_task(x).then(|| "a task has it".into()),
        }
    }

    fn collected(&self, node: &mut Node, _: Obj, cx: &mut Cx<Self>) {
        node.answer_owner(cx);
    }
}

impl Protocol for Ray {
    type Node = Node;
    type Host = ();
    type Msg = Msg;

    fn at_node(&self, node: &mut Node, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        match msg {
            Reply(x, borrowers) => {
                self.merge(node, x, borrowers, cx);
                node.submitted.remove(&Hold { x, holder: from });
            }
            Wait(x) => node.owner_waits.insert(x),
            Removed(x, borrowers) => {
                if !borrowers.is_empty() {
                    cx.witness("borrowers-handed-over");
                }
                self.merge(node, x, borrowers, cx);
                node.borrowers.remove(&Hold { x, holder: from });
            }
        }
        node.answer_owner(cx);
    }

    fn node_acts(&self, node: &mut Node, cx: &mut Cx<Self>) {
        if let Some(task) = cx.must_pick("finishes {}", node.running.iter().copied()) {
            node.running.remove(&task);
            let borrowers = self.report(node, task.x, cx);
            cx.send(task.caller, Reply(task.x, borrowers));
            node.answer_owner(cx);
        }
    }

    /// Its tasks fail, and it counts as having answered with no borrowers.
    fn node_learns_of_crash(&self, node: &mut Node, dead: Id, cx: &mut Cx<Self>) {
        node.submitted.take_where(|it| it.holder == dead);
        node.borrowers.take_where(|it| it.holder == dead);
        node.answer_owner(cx);
    }
}

pub fn entry() -> Entry<Collection<Ray>> {
    Entry::new("ray-ownership", "borrowers are reported up the tree of tasks")
        .source("Ray's reference counter")
        .property(Property::step_witness(
            "borrowers-handed-over",
            "a borrower that is done tells the owner of those that it lent to",
        ))
        .variants(variants())
}

fn variants() -> [Variant<Ray>; 3] {
    [
        Variant::printed("described", "as we read the source", Described)
            .on_each_network(Unsafe, Unsafe, Unsafe)
            .under_faults(UnsafeAndStuck, Unsafe, Unsafe)
            .expect(Unsafe.at([(NODES, 2), (COPIES, 2)]))
            .expect(Holds(506).at([(COPIES, 1)]).crashes(1).excusing(["borrowers-handed-over"])),
        Variant::repair("waits-per-report", "the owner asks again at each report", WaitsPerReport)
            .on_each_network(Unsafe, Unsafe, Unsafe)
            .expect(Holds(6_115).at([(NODES, 2), (COPIES, 4)]).excusing(["borrowers-handed-over"]))
            .expect(Holds(1_497).at([(COPIES, 2)])),
        Variant::repair(
            "repaired",
            "also, only the owner is told of a worker's borrowers",
            Repaired,
        )
        .on_each_network(Holds(29_368), Holds(24_228), Holds(24_176))
        .under_faults(Stuck, Unsafe, Unsafe)
        .expect(Holds(287_303).at([(COPIES, 4)]).heavy())
        .expect(Holds(40_046).at([(OBJECTS, 2), (COPIES, 2), (WRITES, 1)]))
        .expect(Holds(2_386).at([(NODES, 2)]).crashes(1).excusing(["borrowers-handed-over"])),
    ]
}
