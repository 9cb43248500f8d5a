//! The remote references of PyTorch's RPC framework, after its design note `rref.rst`.
//!
//! Each copy of a reference is a fork with an id of its own, and the owner lists the forks. Every
//! deletion of a fork reaches the owner (G1). A fork that has been passed on outlives the owner's
//! confirmation of its child (G2). So the list is never empty too early, in any order of delivery.

use std::collections::{BTreeMap, BTreeSet};

use sexton_checker::Outcome::{Holds, Stuck, Unsafe};
use sexton_checker::collection::{
    COPIES, Collection, Collector, Design, Here, OBJECTS, Out, WRITES,
};
use sexton_checker::{Cx, Entry, Id, Obj, Property, Protocol, Variant, data};

use Msg::{ChildAccept, Confirmation, ForkRequest, Remote, UserDelete};
use RRef::{Described, NoChildAccept, NoOwnerAccept, Tombstones};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RRef {
    Described,
    Tombstones,
    NoChildAccept,
    NoOwnerAccept,
}

#[data]
#[derive(Copy)]
pub enum ForkId {
    /// The fork of the user that asked for the object to be created.
    #[say("the first fork")]
    First,
    #[say("{0}'s fork {1}")]
    Sent(Id, u32),
}

#[data]
#[derive(Copy)]
#[say("{id} of {x}")]
pub struct Fork {
    x: Obj,
    id: ForkId,
}

#[data]
pub enum Msg {
    #[say("a remote call that creates {0}")]
    Remote(Fork),
    #[say("a fork request for {0}")]
    ForkRequest(Fork),
    #[say("a confirmation of {0}")]
    Confirmation(Fork),
    #[say("a child accept for {0}")]
    ChildAccept(Fork),
    #[say("a user delete for {0}")]
    UserDelete(Fork),
}

#[data]
#[derive(Copy)]
enum Status {
    #[say("not yet asked for")]
    Unasked,
    /// The creator may share it already.
    #[say("being created")]
    Creating,
    #[say("pending for {0}")]
    Pending(Id),
    #[say("confirmed")]
    Confirmed,
}

#[data]
#[derive(Default)]
pub struct Node {
    /// At an owner: the forks that it knows of.
    forks: BTreeSet<Fork>,
    /// The values that do not exist yet, and so cannot be freed.
    uncreated: BTreeSet<Obj>,
    /// Only in `tombstones`.
    deleted: BTreeSet<Fork>,
    /// At a user: its copies, and those that the program has, in the order of their arrival.
    copies: BTreeMap<Fork, Status>,
    held: Vec<Fork>,
    /// Each child that is not accepted, with its parent.
    pending_children: BTreeMap<Fork, Fork>,
    forks_sent: u32,
}

impl Node {
    /// The copy that the program passes on. Its code does not run with one that is pending.
    fn usable(&self, x: Obj) -> Option<Fork> {
        let is_usable = |it: &Fork| matches!(self.copies[it], Status::Creating | Status::Confirmed);
        self.held.iter().copied().find(|fork| fork.x == x && is_usable(fork))
    }

    fn take_copy(&mut self, fork: Fork, status: Status) {
        if self.copies.insert(fork, status).is_none() {
            self.held.push(fork);
        }
    }

    /// G1 and G2: a copy is deleted once it is dropped, confirmed, and the parent of no pending child.
    fn delete_unused(&mut self, cx: &mut Cx<RRef>) {
        let is_unused = |fork: &Fork, status: &mut Status| {
            *status == Status::Confirmed
                && !self.held.contains(fork)
                && self.pending_children.values().all(|parent| parent != fork)
        };
        for (fork, _) in self.copies.extract_if(.., is_unused) {
            cx.send(fork.x.home(), UserDelete(fork));
        }
    }
}

impl RRef {
    /// Whether a user's child that goes to `to` keeps its parent until it is accepted.
    fn awaits_accept(self, x: Obj, to: Id) -> bool {
        self != if to == x.home() { NoOwnerAccept } else { NoChildAccept }
    }
}

impl Collector for RRef {
    type Stamp = ForkId;

    fn design(&self) -> Design {
        Design::counting().with_remote_creation()
    }

    /// A user holds the reference before the owner has heard of the value.
    fn shared(&self, owner: &mut Node, creator: &mut Node, _: Id, x: Obj) {
        owner.uncreated.insert(x);
        creator.take_copy(Fork { x, id: ForkId::First }, Status::Unasked);
    }

    /// The owner lists a fork as it sends it. A user keeps the parent.
    fn export(&self, node: &mut Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<ForkId> {
        node.forks_sent += 1;
        let child = Fork { x, id: ForkId::Sent(cx.me(), node.forks_sent) };
        match node.usable(x) {
            None => drop(node.forks.insert(child)),
            Some(parent) if self.awaits_accept(x, to) => {
                node.pending_children.insert(child, parent);
            }
            Some(_) => {}
        }
        Out::Go(child.id)
    }

    /// The owner accepts a child at once. A user asks the owner, unless the fork comes from there.
    fn import(&self, node: &mut Node, x: Obj, from: Id, id: ForkId, cx: &mut Cx<Self>) {
        let fork = Fork { x, id };
        if x.home() == from {
            node.take_copy(fork, Status::Confirmed);
        } else if x.home() != cx.me() {
            node.take_copy(fork, Status::Pending(from));
            cx.send(x.home(), ForkRequest(fork));
        } else if self.awaits_accept(x, cx.me()) {
            cx.send(from, ChildAccept(fork));
        }
    }

    fn is_blocked(&self, node: &Node, x: Obj, _: Here) -> bool {
        node.held.iter().any(|fork| fork.x == x) && node.usable(x).is_none()
    }

    fn why_pinned(&self, node: &Node, x: Obj, _: Here) -> Option<String> {
        match node.forks.iter().find(|fork| fork.x == x) {
            Some(Fork { id: ForkId::Sent(sender, n), .. }) => {
                Some(format!("it lists {sender}'s fork {n}"))
            }
            Some(_) => Some("it lists the first fork".into()),
            None => node.uncreated.contains(&x).then(|| "it has not created the value".into()),
        }
    }

    fn collected(&self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        node.held.retain(|fork| fork.x != x);
        node.delete_unused(cx);
    }
}

impl Protocol for RRef {
    type Node = Node;
    type Host = ();
    type Msg = Msg;

    fn at_node(&self, node: &mut Node, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        match msg {
            // A user's call is never retried, so only the first of two can be real.
            Remote(fork) if !node.uncreated.remove(&fork.x) => cx.say("ignores it"),
            Remote(fork) | ForkRequest(fork) => {
                if !node.deleted.contains(&fork) {
                    node.forks.insert(fork);
                }
                cx.send(from, Confirmation(fork));
            }
            UserDelete(fork) => {
                node.forks.remove(&fork);
                if *self == Tombstones {
                    node.deleted.insert(fork);
                }
                if node.uncreated.contains(&fork.x) {
                    cx.witness("deleted-before-created");
                }
            }
            Confirmation(fork) => {
                let Some(status) = node.copies.get_mut(&fork) else { return cx.say("ignores it") };
                if let Status::Pending(parent) = std::mem::replace(status, Status::Confirmed)
                    && self.awaits_accept(fork.x, cx.me())
                {
                    cx.send(parent, ChildAccept(fork));
                }
            }
            ChildAccept(fork) => drop(node.pending_children.remove(&fork)),
        }
        node.delete_unused(cx);
    }

    fn node_acts(&self, node: &mut Node, cx: &mut Cx<Self>) {
        let unasked = node.held.iter().copied().filter(|it| node.copies[it] == Status::Unasked);
        let is_spare = |it: &Fork| node.held.iter().any(|other| other != it && other.x == it.x);
        let spare = node.held.iter().copied().filter(is_spare);
        if let Some(fork) = cx.must_pick("asks for {}", unasked) {
            node.copies.insert(fork, Status::Creating);
            cx.send(fork.x.home(), Remote(fork));
        } else if let Some(fork) = cx.may_pick("drops {}, and keeps another", spare) {
            node.held.retain(|other| *other != fork);
            node.delete_unused(cx);
        }
    }
}

pub fn entry() -> Entry<Collection<RRef>> {
    Entry::new(
        "pytorch-rref",
        "the owner lists every copy, and a parent outlives its child's arrival",
    )
    .source("PyTorch's design note on remote references")
    .property(Property::step_witness(
        "deleted-before-created",
        "a fork is listed and deleted before the call that creates the value arrives",
    ))
    .bound_under_faults(COPIES, 2)
    .variants(variants())
}

fn variants() -> [Variant<RRef>; 4] {
    [
        Variant::printed("described", "as the note has it", Described)
            .on_each_network(
                Holds(62_682).excusing(["deleted-before-created"]),
                Holds(88_381),
                Holds(259_139),
            )
            .under_faults(Stuck, Stuck, Stuck)
            .expect(Holds(13_184).at([(OBJECTS, 2), (COPIES, 1), (WRITES, 2)])),
        Variant::repair(
            "tombstones",
            "the owner remembers the forks that were deleted",
            Tombstones,
        )
        .on_each_network(
            Holds(69_130).excusing(["deleted-before-created"]),
            Holds(94_575),
            Holds(293_053),
        )
        .under_faults(Stuck, Holds(74_425), Stuck)
        .expect(Unsafe.at([(COPIES, 2)]).duplicate(1).on_every_message()),
        Variant::mutant(
            "no-child-accept",
            "a parent does not wait for another user",
            NoChildAccept,
        )
        .bound(COPIES, 2)
        .on_each_network(Unsafe, Unsafe, Unsafe),
        Variant::mutant("no-owner-accept", "a parent does not wait for the owner", NoOwnerAccept)
            .on_each_network(
                Holds(46_900).excusing(["deleted-before-created"]),
                Holds(68_193),
                Unsafe,
            ),
    ]
}
