//! Following references within one node.

use std::collections::{BTreeSet, VecDeque};

use sexton_checker::collection::{Collector, Heap};
use sexton_checker::{Cx, Obj};

/// Marks the unmarked objects that `starts` lead to at this node, as far as they are `in_scope`.
/// Returns the references to other nodes that it meets and that are in scope.
pub fn mark_from<C: Collector>(
    starts: impl IntoIterator<Item = Obj>,
    marked: &mut BTreeSet<Obj>,
    in_scope: impl Fn(Obj) -> bool,
    cx: &mut Cx<C>,
) -> BTreeSet<Obj> {
    let (mut grey, mut remote) = (Vec::from_iter(starts), BTreeSet::new());
    while let Some(x) = grey.pop() {
        if !in_scope(x) {
            continue;
        } else if x.home() != cx.me() {
            remote.insert(x);
        } else if marked.insert(x) {
            grey.extend(cx.scan(x));
        }
    }
    remote
}

/// What a local collection keeps: the objects that the node's roots and `pinned` lead to, breadth
/// first.
pub fn survivors(heap: &Heap, pinned: impl IntoIterator<Item = Obj>) -> Vec<Obj> {
    let mut queue: VecDeque<_> = heap.roots().chain(pinned).collect();
    let (mut seen, mut order) = (BTreeSet::new(), Vec::new());
    while let Some(x) = queue.pop_front() {
        if heap.owns(x) && seen.insert(x) {
            order.push(x);
            queue.extend(heap.children(x));
        }
    }
    order
}

/// Frees each of the node's objects that is not to be `kept`, and returns those.
pub fn sweep<C: Collector>(kept: impl Fn(Obj) -> bool, cx: &mut Cx<C>) -> Vec<Obj> {
    let dead: Vec<_> = cx.heap().objects().filter(|&x| !kept(x)).collect();
    cx.free(&dead);
    dead
}
