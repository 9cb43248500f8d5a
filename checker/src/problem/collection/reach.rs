//! Which references the program has, and where they lead.

use super::wire::Content;
use super::{Collection, Collector};
use crate::heap::{Anchor, Census, End, Place, Pointer};
use crate::ids::Obj;
use crate::problem::System;

pub(super) type Whole<'a, C> = System<'a, Collection<C>>;

/// Puts every survivor's share and every message together.
pub(super) fn census<C: Collector>(collector: &C, system: &Whole<C>) -> Census {
    let mut census = Census::default();
    let pointers =
        |x, proxy| Pointer::of(x, proxy).skip(usize::from(is_cut_off(collector, system, x, proxy)));
    for (id, site) in system.nodes_by_id() {
        let own = |x| pointers(x, collector.proxy_at(site, x));
        // The fetch stands for a reference that it will use up. So does any other use of that.
        let is_fetched = |x| C::CALLS_ARE_FETCHES && site.calling.iter().any(|it| it.target == x);
        census.add_share(id, &site.heap, |x| own(x).filter(move |_| !is_fetched(x)));
        site.in_hand(id).for_each(|(anchor, x)| census.add_anchor(anchor, own(x)));
    }
    for sent in system.in_flight() {
        let (from, to) = (sent.from, sent.to);
        if C::HANGS_UP && system.knows_of_crash(to, from) {
            continue;
        }
        let references = sent.msg.stamps().map(|(x, stamp)| (x, collector.proxy_in(x, stamp)));
        if let Content::Object(object, _) = &sent.msg.0 {
            let fields = references.skip(1).flat_map(|(x, proxy)| pointers(x, proxy));
            census.add_object(object.x, Place::Moving { from, to }, fields);
        } else {
            let all = references.chain(sent.msg.target().map(|x| (x, None)));
            census
                .add_anchor(Anchor::InFlight { from, to }, all.flat_map(|(x, it)| pointers(x, it)));
        }
    }
    for (x, _) in system.lost().filter_map(|sent| sent.msg.stamps().next()) {
        census.ended.insert(x, End::Lost);
    }
    census
}

/// Whether the chain of proxies from `first` to `x` passes through a node that has crashed.
fn is_cut_off<C: Collector>(collector: &C, system: &Whole<C>, x: Obj, first: Option<Obj>) -> bool {
    let next = |proxy: &Obj| {
        let site = system.node(proxy.home());
        site.heap.owns(*proxy).then(|| collector.proxy_at(site, x))?
    };
    // A faulty collector's chain may be a loop.
    let mut chain = std::iter::successors(first, next).take(system.actors.len());
    C::PROXIES_RELAY && system.has_any_crashed() && chain.any(|it| system.has_crashed(it.home()))
}
