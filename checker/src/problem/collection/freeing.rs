//! Freeing an object, and what a tracing collector may do to the heap.

use std::fmt;

use super::collector::Collector;
use super::witnesses::{CYCLE_FREED, DUE_FREED, FREED, reach};
use crate::actor::{Cx, Milestone, Protocol, Subject};
use crate::heap::{Garbage, Heap};
use crate::ids::Obj;
use crate::words::and_list;

pub(super) const NO_FREED_OBJECT_TOUCHED: &str = "no-freed-object-touched";

/// A freed object: its id, the objects that it pointed to, and whether it was due to be freed.
pub(super) struct FreedObject {
    x: Obj,
    children: Vec<Obj>,
    was_due_as: Option<Garbage>,
}

impl FreedObject {
    /// Frees `x`.
    pub fn of(x: Obj, heap: &mut Heap) -> Self {
        Self { x, children: heap.children(x).collect(), was_due_as: heap.free(x) }
    }

    /// Tells the witnesses, and a simulation's clock.
    pub fn report(self, cx: &mut Cx<impl Protocol>) {
        reach(FREED, cx);
        if self.was_due_as.is_some() {
            reach(DUE_FREED, cx);
        }
        if self.was_due_as == Some(Garbage::OnSpanningCycle) {
            reach(CYCLE_FREED, cx);
        }
        let holder = Subject::Object(self.x);
        cx.passes(Milestone::Claimed(holder));
        for subject in self.children.into_iter().map(Subject::Object) {
            cx.passes(Milestone::HeldUntilEnd { subject, holder });
        }
    }
}

impl<C: Collector> Cx<'_, C> {
    /// What the fields of this node's object `x` refer to, for a [tracing](super::Design::tracing)
    /// collector. If `x` is not here, that violates `no-freed-object-touched`.
    pub fn scan(&mut self, x: Obj) -> Vec<Obj> {
        self.touch(x);
        self.heap().children(x).collect()
    }

    /// Frees some of this node's objects, for a [tracing](super::Design::tracing) collector. One
    /// that is not here violates `no-freed-object-touched`.
    pub fn free(&mut self, objects: &[Obj]) {
        if !objects.is_empty() {
            self.say(fmt::from_fn(|f| write!(f, "frees {}", and_list(objects))));
        }
        for &x in objects {
            if self.touch(x) {
                FreedObject::of(x, self.scope::<Heap>()).report(self);
            }
        }
    }

    fn touch(&mut self, x: Obj) -> bool {
        self.heap().owns(x) || self.require(NO_FREED_OBJECT_TOUCHED, false)
    }
}
