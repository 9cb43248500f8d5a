//! Each node's local collector. It sees that node's share and the protocol's pins, and no more.

use super::collector::Collector;
use super::embedding::{Collection, SiteOf, here};
use super::freeing::FreedObject;
use crate::actor::Cx;

impl<C: Collector> Collection<C> {
    /// The choice points that free one object, or collect one stub. True if one was taken.
    pub(super) fn collects_locally(&self, site: &mut SiteOf<C>, cx: &mut Cx<Self>) -> bool {
        let is_pinned = |x| {
            cx.heeds("why_pinned", self.collector.why_pinned(site, x, here(site, cx)).is_some())
        };
        let (objects, stubs) = site.program.local_garbage(cx.me(), &is_pinned);
        if let Some(x) = cx.must_pick("frees {}", objects) {
            FreedObject::of(x, &mut site.program.heap).report(cx);
            self.run("freed", site, cx, |it, node, cx| it.freed(node, x, cx));
        } else if let Some(x) = cx.must_pick("collects its stub of {}", stubs) {
            site.program.heap.drop_stub(x);
            self.run("collected", site, cx, |it, node, cx| it.collected(node, x, cx));
        } else {
            return false;
        }
        true
    }
}
