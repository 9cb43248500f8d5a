//! Remote calls. One goes to an object's owner, may carry a reference each way, and is answered.

use super::bounds::CALLS;
use super::collector::Collector;
use super::design::Assumption;
use super::embedding::{Collection, SiteOf, here};
use super::mutator::release;
use super::wire::{Call, Content, Outgoing, Purpose};
use super::witnesses::{ANSWERED, reach};
use crate::actor::{Cx, pairs};
use crate::ids::{Id, Obj};

/// How many calls one node can have out.
const MOST_CALLS_OUT: u8 = 2;

pub(super) const CALLS_BARE: &str = "calls {}";
pub(super) const CALLS_PASSING: &str = "calls {}, passing {}";

impl<C: Collector> Collection<C> {
    /// The choice points that make and answer calls. True if one was taken.
    pub(super) fn calls_or_answers(&self, site: &mut SiteOf<C>, cx: &mut Cx<Self>) -> bool {
        let roots = self.usable_roots(site, cx);
        let carried =
            if self.design.assumes(Assumption::CallsAreFetches) { &[][..] } else { &roots };
        let with_root = || carried.iter().copied();
        let is_free = |number: &u8| site.program.calling.iter().all(|call| call.number != *number);
        if let Some(number) = (1..=MOST_CALLS_OUT).find(is_free) {
            let caller = cx.me();
            let is_callable = |x: &Obj| {
                x.home() != caller
                    && !cx.knows_of_crash(x.home())
                    && !cx.heeds("can_call", !self.collector.can_call(site, *x, here(site, cx)))
            };
            let remote: Vec<_> = roots.iter().copied().filter(is_callable).collect();
            let bare = cx.spending(CALLS).may_pick(CALLS_BARE, remote.iter().copied());
            let laden = cx
                .spending(CALLS)
                .may_pick(CALLS_PASSING, pairs(remote.iter().copied(), with_root()));
            if let Some((target, argument)) = either(bare, laden) {
                self.begin_call(site, Call { caller, number, target }, argument, cx);
                return true;
            }
        }
        let serving: Vec<_> = site.program.serving.iter().copied().collect();
        let bare = cx.must_pick("answers {}", serving.iter().copied());
        let laden =
            cx.may_pick("answers {}, returning {}", pairs(serving.iter().copied(), with_root()));
        let Some((call, result)) = either(bare, laden) else { return false };
        match result.map(|x| Outgoing { purpose: Purpose::Result(call), x, to: call.caller }) {
            Some(outgoing) if !self.post(site, outgoing, cx) => return true,
            Some(_) => {}
            None => self.answer(site, call, Content::Answer(call), cx),
        }
        site.program.serving.remove(&call);
        release(call.target, cx);
        true
    }

    fn begin_call(&self, site: &mut SiteOf<C>, call: Call, with: Option<Obj>, cx: &mut Cx<Self>) {
        let to = call.target.home();
        match with.map(|x| Outgoing { purpose: Purpose::Argument(call), x, to }) {
            Some(outgoing) if !self.post(site, outgoing, cx) => return,
            Some(_) => {}
            None => Self::send(to, Content::Call(call), cx),
        }
        site.program.calling.insert(call);
        self.run("calls", site, cx, |it, node, cx| it.calls(node, call, cx));
    }

    /// A call arrives. The code that runs has the object in hand, and may keep it.
    pub(super) fn begin_serving(
        &self,
        site: &mut SiteOf<C>,
        call: Call,
        argument: Option<Obj>,
        cx: &mut Cx<Self>,
    ) {
        site.program.serving.insert(call);
        site.program.heap.add_root(call.target);
        self.run("serves", site, cx, |it, node, cx| it.serves(node, call, argument, cx));
    }

    /// An answer arrives. A duplicate ends no call.
    pub(super) fn end_call(&self, site: &mut SiteOf<C>, call: Call, cx: &mut Cx<Self>) {
        if !site.program.calling.remove(&call) {
            return;
        }
        reach(ANSWERED, cx);
        self.run("answered", site, cx, |it, node, cx| it.answered(node, call, cx));
        let x = call.target;
        if self.design.assumes(Assumption::CallsAreFetches) && site.program.heap.forget(x) {
            cx.say(format_args!("has used up its reference to {x}"));
            release(x, cx);
            self.run("collected", site, cx, |it, node, cx| it.collected(node, x, cx));
        }
    }

    /// The calls to a node that has crashed end.
    pub(super) fn fail_calls(&self, site: &mut SiteOf<C>, dead: Id, cx: &mut Cx<Self>) {
        let failed: Vec<_> =
            site.program.calling.extract_if(.., |it| it.target.home() == dead).collect();
        for call in failed {
            self.run("answered", site, cx, |it, node, cx| it.answered(node, call, cx));
        }
    }
}

/// The option that was taken of two choice points: one without a reference, and one with.
fn either<T>(bare: Option<T>, laden: Option<(T, Obj)>) -> Option<(T, Option<Obj>)> {
    bare.map(|it| (it, None)).or(laden.map(|(it, x)| (it, Some(x))))
}
