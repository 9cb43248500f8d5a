//! Global garbage collection for massively parallel computers (Kamada, Matsuoka and Yonezawa 1994,
//! §3 to §6).
//!
//! A round marks a snapshot of the heap while the program runs. Each node marks from its roots,
//! from marks that others send, from messages older than the round, and from what writes overwrite.
//! The host ends the round when the old messages have arrived and marking has terminated.
//! `docs/protocols/kamada-gc.md` says how we read what the paper leaves open.

mod entry;
mod host;
mod parts;

use std::collections::BTreeSet;
use std::mem::take;

use sexton_checker::arrival::Confirmer;
use sexton_checker::collection::Assumption::ObjectsAreAlike;
use sexton_checker::collection::{Collector, Design, Here, Out, Phase};
use sexton_checker::termination::Detector;
use sexton_checker::{Bound, Cx, HOST, Id, Obj, Protocol, data};

use super::local::{mark_from, survivors, sweep};
use crate::arrival::bulldozing;
use crate::arrival::message_counting as counting;
use crate::termination::wtc::{self, Share, Wtc};
pub use entry::{OF_COLOURS, OF_OVERTAKING, entry, properties_of_round};
pub use host::Host;
use parts::{BulldozingNode, MESH};

pub const DELAY: Bound =
    Bound::new("delay", "message delays that an idle node waits before it reports", 0..=1000)
        .only_simulated();

/// A simulation looks at the whole heap for each local collection, so it runs only a few.
const LOCAL_COLLECTIONS: Bound =
    Bound::budget("local-collections", "local collections in the whole run", 1000)
        .at_scale(8, 1000);

/// The rules that the variants differ in.
#[derive(Clone, Copy)]
pub struct KamadaGc {
    /// §5.1: how the host confirms that the messages older than the round have arrived.
    arrival: Arrival,
    /// With message counting, every node acknowledges a round's end before the next starts.
    ack_rounds: bool,
    /// §5.2: the weighted throw counting that detects the end of marking.
    weights: Wtc,
    /// §5.3: when and how a node tells the host of its weight and its receipts.
    reports: Reports,
    /// The host remembers that all weight was once home, and does not test that again.
    latches_weight: bool,
    /// §4: a node marks from what a write into an unmarked object overwrites.
    write_barrier: bool,
    /// §5.3: a node marks all that it can reach before its program goes on.
    marks_ahead: bool,
    /// §4: a node marks from a message that is older than the round.
    marks_old_messages: bool,
    /// §4: what is allocated during a round is marked.
    marks_new_objects: bool,
    /// §3: a node also collects alone, and keeps an export set as roots for that.
    collects_locally: bool,
    /// During a round, a local collection also starts from the export set that the round reset.
    keeps_old_exports: bool,
    /// A round marks from the export sets too.
    exports_as_roots: bool,
    /// A mark is dropped if its object is gone, as another collector may have freed it.
    skips_freed_objects: bool,
}

#[derive(Clone, Copy)]
enum Arrival {
    /// §5.1.1.
    MessageCounting,
    /// §5.1.2.
    Bulldozing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reports {
    /// Both in one message, some time after the node has run out of things to mark.
    Delayed,
    /// Both in one message, in the step that leaves the node nothing to mark.
    Prompt,
    /// Weight and receipts in separate messages.
    Separate,
}

/// The paper's rules, with our choices where it leaves them open.
const REPAIRED: KamadaGc = KamadaGc {
    arrival: Arrival::MessageCounting,
    ack_rounds: true,
    // Halving would leave a node nothing after a few marks in a row.
    weights: Wtc::SquareRoot,
    reports: Reports::Delayed,
    latches_weight: false,
    write_barrier: true,
    marks_ahead: false,
    marks_old_messages: true,
    marks_new_objects: true,
    collects_locally: true,
    keeps_old_exports: true,
    exports_as_roots: false,
    skips_freed_objects: false,
};

/// The rounds alone, behind another collector, which frees objects between them.
pub const BACKUP: KamadaGc =
    KamadaGc { collects_locally: false, skips_freed_objects: true, ..REPAIRED };

#[data]
pub enum Msg {
    #[say("the start of a round with {0}")]
    Start(Share),
    #[say("a mark for {0} with {1}")]
    Mark(Obj, Share),
    #[say("a report of weight {weight} and {received} received")]
    Report { weight: u32, received: u32 },
    #[say("word that the channels are clear")]
    Cleared,
    #[say("the end of the round")]
    End,
    #[say("an acknowledgement")]
    Ack,
    #[say("{0}")]
    Weight(wtc::Msg),
    #[say("{0}")]
    Counting(counting::Msg),
    #[say("{0}")]
    Bulldozing(bulldozing::Msg),
}

#[data]
pub enum Stamp {
    #[say("{0}")]
    Coloured(counting::Stamp),
    #[say("no colour")]
    Plain,
}

#[data]
#[derive(Default)]
pub struct Node {
    marking: bool,
    /// References that are yet to be traced, to objects here or elsewhere.
    stack: BTreeSet<Obj>,
    /// An object is marked in the step that scans it.
    marked: BTreeSet<Obj>,
    exported: BTreeSet<Obj>,
    /// The export set as it was before the round reset it.
    old_exports: BTreeSet<Obj>,
    #[flatten]
    wtc: wtc::Node,
    /// A node has this state for message counting, or the next for bulldozing.
    #[flatten]
    counter: Option<counting::Node>,
    #[flatten]
    sweeper: Option<BulldozingNode>,
}

impl KamadaGc {
    /// The host's start message and a mark both carry weight (§5.2). The node joins the round at
    /// whichever comes first.
    fn take_weight_and_join(self, node: &mut Node, from: Id, share: Share, cx: &mut Cx<Self>) {
        self.wtc(cx, |it, cx| it.receive(&mut node.wtc, from, share, cx));
        if !node.marking {
            if from != HOST {
                cx.witness("joined-by-mark");
            }
            self.enter_round(node, cx);
            self.join(node, cx);
        }
    }

    /// A node joins at the host's word, a mark or a marker. It resets its export set (§3), and
    /// starts from its roots (§6).
    fn join(self, node: &mut Node, cx: &mut Cx<Self>) {
        node.marking = true;
        node.old_exports.append(&mut node.exported);
        let mut roots: Vec<_> = cx.heap().roots().collect();
        if self.exports_as_roots {
            roots.extend(&node.old_exports);
        }
        self.shade(node, roots, cx);
    }

    /// Puts references on the stack. A node that marks ahead (§5.3) traces the local ones at once,
    /// and stacks only the remote references that it meets.
    pub fn shade(self, node: &mut Node, found: impl IntoIterator<Item = Obj>, cx: &mut Cx<Self>) {
        if self.marks_ahead {
            node.stack.extend(mark_from(found, &mut node.marked, |_| true, cx));
        } else {
            node.stack.extend(found.into_iter().filter(|x| !node.marked.contains(x)));
        }
    }

    /// A local object is marked and scanned. For a remote one, the node sends a mark to its owner,
    /// once it has the weight for that.
    fn trace(self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        if x.home() == cx.me() {
            node.stack.remove(&x);
            node.marked.insert(x);
            let children = cx.scan(x);
            self.shade(node, children, cx);
        } else if let Out::Go(share) = self.wtc(cx, |it, cx| it.send(&mut node.wtc, x.home(), cx)) {
            node.stack.remove(&x);
            cx.send(x.home(), Msg::Mark(x, share));
        }
    }

    /// A mark puts its object back in the export set, even if the object is marked already.
    fn take_mark(self, node: &mut Node, x: Obj, cx: &mut Cx<Self>) {
        if self.collects_locally {
            node.exported.insert(x);
        }
        if !self.skips_freed_objects || cx.heap().owns(x) {
            self.shade(node, [x], cx);
        }
    }

    /// A node reports only once it has marked from all that it has received (§5.1.1, §5.2). With
    /// bulldozing it waits until the channels are clear (§6).
    fn can_report(self, node: &Node) -> bool {
        let has_receipts = node.counter.as_ref().is_some_and(|it| self.counting().has_receipts(it));
        (node.marking && node.stack.is_empty() && !node.awaits_clear_channels())
            && (has_receipts || node.wtc.has_weight_to_return())
    }

    /// Weight and receipts go in one message (§5.3).
    fn report(self, node: &mut Node, cx: &mut Cx<Self>) {
        let received = node.counter.as_mut().and_then(|it| self.counting().take_receipts(it));
        let report = match (node.wtc.give_up().unwrap_or(0), received) {
            (weight, Some(received)) => Msg::Report { weight, received },
            (weight, None) => Msg::Weight(wtc::Msg::Return(weight)),
        };
        cx.send(HOST, report);
    }

    fn report_if_prompt(self, node: &mut Node, cx: &mut Cx<Self>) {
        if self.reports == Reports::Prompt && self.can_report(node) {
            self.report(node, cx);
        }
    }

    /// The node frees what is unmarked, and goes back to ordinary computation.
    fn end_round(self, node: &mut Node, cx: &mut Cx<Self>) {
        let marked = take(&mut node.marked);
        sweep(|x| marked.contains(&x), cx);
        node.exported.retain(|x| marked.contains(x));
        node.old_exports.clear();
        node.stack.clear();
        node.marking = false;
        self.leave_round(node, cx);
    }

    /// A local collection has the export set among its roots (§3). During a round, it also has the
    /// old export set and the mark stack.
    fn collect_locally(self, node: &mut Node, cx: &mut Cx<Self>) {
        let old = node.old_exports.iter().filter(|_| self.keeps_old_exports);
        let pinned = node.exported.iter().chain(old).chain(&node.stack).copied();
        let kept = BTreeSet::from_iter(survivors(cx.heap(), pinned));
        for x in sweep(|x| kept.contains(&x), cx) {
            node.marked.remove(&x);
            if node.marking {
                cx.witness("local-collection-in-round");
            }
        }
    }
}

impl Collector for KamadaGc {
    type Stamp = Stamp;

    fn design(&self) -> Design {
        Design::tracing().without_local_collector().assuming(ObjectsAreAlike)
    }

    fn start(&self, host: &mut Host, node: &mut Node, _: Here) {
        self.choose_method(host, node);
    }

    fn shared(&self, owner: &mut Node, _: &mut Node, _: Id, x: Obj) {
        if self.collects_locally {
            owner.exported.insert(x);
        }
    }

    /// §4: what is allocated during a round is marked.
    fn created(&self, node: &mut Node, x: Obj, _: Here) {
        if node.marking && self.marks_new_objects {
            node.marked.insert(x);
        }
    }

    fn export(&self, node: &mut Node, x: Obj, to: Id, cx: &mut Cx<Self>) -> Out<Stamp> {
        if x.home() == cx.me() && self.collects_locally {
            node.exported.insert(x);
        }
        Out::Go(self.stamp(node, to, cx))
    }

    /// §4: a node marks from an old message. One that marks ahead also marks from any message that
    /// names an object of its own (§5.3).
    fn import(&self, node: &mut Node, x: Obj, from: Id, stamp: Stamp, cx: &mut Cx<Self>) {
        let is_old = self.receive_stamp(node, from, stamp, cx) && self.marks_old_messages;
        if is_old && node.wtc.weight() == 0 {
            cx.witness("old-message-after-return");
        }
        if is_old || (self.marks_ahead && node.marking && x.home() == cx.me()) {
            self.shade(node, [x], cx);
        }
        self.report_if_prompt(node, cx);
    }

    /// §4: a node marks from what a write into an unmarked object overwrites.
    fn writes(&self, node: &mut Node, x: Obj, old: Option<Obj>, _: Option<Obj>, cx: &mut Cx<Self>) {
        if self.write_barrier && node.marking && !node.marked.contains(&x) {
            self.shade(node, old, cx);
        }
    }

    fn phase(&self, node: &Node, _: Here) -> Phase {
        if node.marking { Phase::Concurrent } else { Phase::Between }
    }

    fn is_mark(&self, msg: &Msg) -> bool {
        matches!(msg, Msg::Mark(..))
    }

    fn next_hop(&self, at: Id, to: Id, nodes: usize) -> Id {
        match self.arrival {
            Arrival::MessageCounting => to,
            Arrival::Bulldozing => MESH.next_hop(at, to, nodes),
        }
    }
}

impl Protocol for KamadaGc {
    type Node = Node;
    type Host = Host;
    type Msg = Msg;

    fn node_acts(&self, node: &mut Node, cx: &mut Cx<Self>) {
        if let Some(x) = cx.must_pick("traces {}", node.stack.iter().copied()) {
            self.trace(node, x, cx);
            self.report_if_prompt(node, cx);
        } else if self.collects_locally && cx.spending(LOCAL_COLLECTIONS).may("collects locally") {
            self.collect_locally(node, cx);
        } else if self.reports == Reports::Separate && self.can_report(node) {
            self.report_separately(node, cx);
        } else if self.can_report(node) && cx.after(DELAY).must("has nothing to mark") {
            self.report(node, cx);
        }
    }

    /// A mark is a work message of weighted throw counting (§5.2). Messages of the embedded
    /// protocols go to those.
    fn at_node(&self, node: &mut Node, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        if let Msg::Start(share) | Msg::Mark(_, share) = msg {
            self.take_weight_and_join(node, from, share, cx);
        }
        match msg {
            Msg::Mark(x, _) => self.take_mark(node, x, cx),
            Msg::Weight(supply) => {
                self.wtc(cx, |it, cx| it.at_node(&mut node.wtc, from, supply, cx))
            }
            Msg::Bulldozing(marker) if self.take_marker(node, from, marker, cx) => {
                self.join(node, cx)
            }
            Msg::Cleared => node.sweeper.iter_mut().for_each(|it| it.cleared = true),
            Msg::End => self.end_round(node, cx),
            _ => {}
        }
        self.report_if_prompt(node, cx);
    }

    fn host_acts(&self, host: &mut Host, cx: &mut Cx<Self>) {
        self.offer_round(host, cx);
    }

    fn at_host(&self, host: &mut Host, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        self.book(host, from, msg, cx);
        self.end_if_done(host, cx);
    }
}
