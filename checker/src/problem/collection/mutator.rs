//! What the program does with its references: it gives, drops, stores, loads and allocates.

use super::bounds::{ALLOCS, COPIES, FIELDS, WRITES};
use super::collector::Collector;
use super::embedding::{Collection, SiteOf};
use super::wire::{Outgoing, Purpose};
use super::witnesses::{ALLOCATED, LOADED, STORED, reach};
use crate::actor::{Cx, Milestone, Protocol, Subject, pairs};
use crate::data;
use crate::heap::Heap;
use crate::ids::Obj;

// The words of the actions that coverage, or the measure of a copy's cost, looks for.
pub(crate) const GIVES: &str = "gives {} a reference to {}";
pub(crate) const DROPS: &str = "drops its reference to {}";
pub(super) const ALLOCATES: &str = "allocates an object";
pub(super) const STORES: &str = "stores {} in {}";
pub(super) const LOADS: &str = "loads {} from {}";

#[data]
#[derive(Copy)]
enum Field {
    #[say("{0}'s field")]
    Only(Obj),
    #[say("{0}'s field {1}")]
    Numbered(Obj, usize),
}

impl Field {
    /// The fields of the local objects among `roots`, and those that are not empty with their values.
    fn all_of(roots: &[Obj], heap: &Heap) -> (Vec<Self>, Vec<(Obj, Self)>) {
        let of_one = |&x: &Obj| {
            let count = heap.fields(x).len();
            (1..=count).map(move |n| if count == 1 { Self::Only(x) } else { Self::Numbered(x, n) })
        };
        let fields: Vec<_> = roots.iter().flat_map(of_one).collect();
        let filled = fields.iter().filter_map(|&it| Some((it.value(heap)?, it))).collect();
        (fields, filled)
    }

    fn position(self) -> (Obj, usize) {
        match self {
            Self::Only(x) => (x, 0),
            Self::Numbered(x, number) => (x, number - 1),
        }
    }

    fn value(self, heap: &Heap) -> Option<Obj> {
        let (x, position) = self.position();
        heap.fields(x)[position]
    }
}

/// The program has one reference less to `x`.
pub(super) fn release(x: Obj, cx: &mut Cx<impl Protocol>) {
    cx.passes(Milestone::Released(Subject::Object(x)));
}

impl<C: Collector> Collection<C> {
    /// The program's choice points, none of which need ever happen. True if one was taken.
    pub(super) fn mutates(&self, site: &mut SiteOf<C>, cx: &mut Cx<Self>) -> bool {
        let roots = self.usable_roots(site, cx);
        let gifts = pairs(cx.peers(), roots.iter().copied());
        if let Some((to, x)) = cx.spending(COPIES).may_pick(GIVES, gifts) {
            self.post(site, Outgoing { purpose: Purpose::Gift, x, to }, cx);
        } else if let Some(x) = cx.may_pick(DROPS, roots.iter().copied()) {
            site.program.heap.drop_root(x);
            release(x, cx);
        } else if cx.spending(ALLOCS).may(ALLOCATES) {
            reach(ALLOCATED, cx);
            let heap = &mut site.program.heap;
            let x = heap.allocate(cx.me(), vec![None; cx.bound(FIELDS) as usize]);
            heap.add_root(x);
            self.run("created", site, cx, |it, node, cx| it.created(node, x, cx.here()));
            cx.say(format_args!("names it {x}"));
        } else {
            return self.writes(site, &roots, cx);
        }
        true
    }

    /// Loads and stores, in the local objects among `roots`.
    fn writes(&self, site: &mut SiteOf<C>, roots: &[Obj], cx: &mut Cx<Self>) -> bool {
        let (fields, filled) = Field::all_of(roots, site.heap());
        let stores = pairs(roots.iter().copied(), fields.iter().copied());
        let clearable = filled.iter().map(|&(_, field)| field);
        if let Some((x, field)) = cx.spending(WRITES).may_pick(STORES, stores) {
            reach(STORED, cx);
            self.set(site, field, Some(x), cx);
        } else if let Some(field) = cx.spending(WRITES).may_pick("clears {}", clearable) {
            self.set(site, field, None, cx);
        } else if let Some((x, _)) = cx.spending(WRITES).may_pick(LOADS, filled) {
            reach(LOADED, cx);
            site.program.heap.add_root(x);
        } else {
            return false;
        }
        true
    }

    /// A store of what the field holds already is no step, so the barrier does not hear of it.
    fn set(&self, site: &mut SiteOf<C>, field: Field, new: Option<Obj>, cx: &mut Cx<Self>) {
        let (old, (x, position)) = (field.value(&site.program.heap), field.position());
        if old != new {
            old.into_iter().for_each(|old| release(old, cx));
            self.run("writes", site, cx, |it, node, cx| it.writes(node, x, old, new, cx));
            site.program.heap.store(x, position, new);
        }
    }
}
