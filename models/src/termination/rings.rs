//! Two token rings, which match the TLA+ specifications of tlaplus/Examples state for state, so
//! that the checker can be held to the counts that others have published.
//!
//! Neither is an actor system as specified. Each is one actor that holds the whole ring, on a
//! problem of its own, with no budget for its workload. The token moves down to node 0, which
//! starts each probe.

pub mod ewd840;
pub mod ewd998;

use std::collections::BTreeMap;

use sexton_checker::{Bound, Bounds, Id, Property, Protocol};

use crate::colour::Colour;

/// Every mix of activity and colour is a start, so there are N·4ᴺ of them.
const RING_NODES: Bound = Bound::new("nodes", "nodes on the ring", 1..=6);

const FIRST: Id = Id::node(0);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rules {
    Paper,
    NoBlacken,
}

/// A start: the token is black, and all else is open.
struct Opening {
    name: String,
    /// Whether each node is active, and its colour.
    nodes: BTreeMap<Id, (bool, Colour)>,
    token_at: Id,
}

fn openings(bounds: &Bounds) -> impl Iterator<Item = Opening> {
    let size = bounds[RING_NODES] as usize;
    let subsets = move || 0..1_u32 << size;
    let mixes = subsets().flat_map(move |active| subsets().map(move |black| (active, black)));
    mixes.flat_map(move |(active, black)| {
        let has = |subset: u32, node: usize| subset >> node & 1 == 1;
        let members = move |subset| (0..size).filter(|&node| has(subset, node)).collect::<Vec<_>>();
        let colour = move |node| if has(black, node) { Colour::Black } else { Colour::White };
        (0..size).map(move |token| Opening {
            name: format!(
                "active {:?}, black {:?}, token at {token}",
                members(active),
                members(black)
            ),
            nodes: (0..size)
                .map(|node| (Id::node(node), (has(active, node), colour(node))))
                .collect(),
            token_at: Id::node(token),
        })
    })
}

/// The token's next stop, on a ring of `size` nodes.
fn below(node: Id, size: usize) -> Id {
    Id::node(node.index().and_then(|index| index.checked_sub(1)).unwrap_or(size - 1))
}

/// What both rings claim. Only the token's moves are fair, so work need never end.
fn claims<P: Protocol>(
    detected: fn(&P::Host) -> bool,
    unfinished: fn(&P::Host) -> Option<(Id, &'static str)>,
) -> Vec<Property<P>> {
    let safety = Property::<P>::safety(
        "no-early-announcement",
        "termination is detected only when all work has ended",
        move |system| !detected(system.host()) || unfinished(system.host()).is_none(),
    )
    .explained(move |system| {
        let reason = unfinished(system.host()).map(|(node, what)| format!(", but {node} {what}"));
        format!("{FIRST} detected termination{}", reason.unwrap_or_default())
    });
    let liveness = Property::<P>::leads_to(
        "eventually-announced",
        "once all work has ended, that is detected",
        move |system| unfinished(system.host()).is_none(),
        move |system| detected(system.host()),
    )
    .explained(|_| "all work has ended, but that is never detected".into());
    vec![safety, liveness]
}
