//! Random operations on a heap of three shares, against a naive copy that is kept in one piece.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use quickcheck::{Gen, QuickCheck};

use super::{Anchor, Census, Heap, Place, Pointer};
use crate::data::Data;
use crate::ids::{Id, Obj, Renaming};

const NODES: usize = 3;
const FIELDS: usize = 2;

/// Which operation, and three numbers that choose its operands.
type Operation = (u8, u8, u8, u8);

struct NaiveObject {
    id: Obj,
    /// `None` once it is freed.
    node: Option<usize>,
    fields: [Option<usize>; FIELDS],
}

#[derive(Default)]
struct World {
    shares: [Heap; NODES],
    in_flight: Vec<Obj>,
    objects: Vec<NaiveObject>,
    /// A node, or `NODES` for a message, and an object's position.
    anchors: BTreeSet<(usize, usize)>,
}

impl World {
    fn after(operations: &[Operation]) -> Self {
        let mut world = Self::default();
        (0..6).for_each(|serial| world.allocate(serial % NODES));
        operations.iter().for_each(|&operation| world.apply(operation));
        world
    }

    fn allocate(&mut self, node: usize) {
        let id = self.shares[node].allocate(Id::node(node), vec![None; FIELDS]);
        self.objects.push(NaiveObject { id, node: Some(node), fields: [None; FIELDS] });
    }

    fn apply(&mut self, (kind, a, b, c): Operation) {
        let [one, other] = [a, b].map(|number| usize::from(number) % self.objects.len());
        let (node, field) = (usize::from(c) % NODES, usize::from(c) % FIELDS);
        let x = self.objects[one].id;
        let Some(owner) = self.objects[one].node else { return };
        match kind % 16 {
            0 => self.allocate(node),
            1 => {
                self.shares[node].add_root(x);
                self.anchors.insert((node, one));
            }
            2 => {
                self.in_flight.push(x);
                self.anchors.insert((NODES, one));
            }
            3 => {
                self.shares[owner].free(x);
                (self.objects[one].node, self.objects[one].fields) = (None, [None; FIELDS]);
            }
            4 => {
                let fields = self.shares[owner].fields(x).to_vec();
                self.shares[owner].depart(x);
                self.shares[node].arrive(x, fields);
                self.objects[one].node = Some(node);
            }
            5..8 => {
                self.shares[node].drop_root(x);
                self.anchors.remove(&(node, one));
            }
            _ => {
                self.shares[owner].store(x, field, Some(self.objects[other].id));
                self.objects[one].fields[field] = Some(other);
            }
        }
    }

    fn census(&self) -> Census {
        let mut census = Census::default();
        for (node, share) in self.shares.iter().enumerate() {
            census.add_share(Id::node(node), share, |x| Pointer::of(x, None));
        }
        let message = Anchor::InFlight { from: Id::node(0), to: Id::node(1) };
        census.add_anchor(message, self.in_flight.iter().flat_map(|&x| Pointer::of(x, None)));
        census
    }

    /// Whether one or more fields lead from each object to each other, by Warshall's algorithm.
    fn closure(&self) -> Vec<Vec<bool>> {
        let all = || 0..self.objects.len();
        let row = |from: &NaiveObject| all().map(|to| from.fields.contains(&Some(to))).collect();
        let mut leads: Vec<Vec<bool>> = self.objects.iter().map(row).collect();
        for (via, from, to) in
            all().flat_map(|v| all().flat_map(move |f| all().map(move |t| (v, f, t))))
        {
            leads[from][to] |= leads[from][via] && leads[via][to];
        }
        leads
    }

    fn ids(&self, wanted: impl Fn(usize) -> bool) -> BTreeSet<Obj> {
        (0..self.objects.len()).filter(|&at| wanted(at)).map(|at| self.objects[at].id).collect()
    }
}

fn check(law: fn(Vec<Operation>)) {
    QuickCheck::new().rng(Gen::from_size_and_seed(40, 2000)).tests(500).quickcheck(law);
}

#[test]
fn the_census_agrees_with_a_transitive_closure() {
    check(|operations| {
        let world = World::after(&operations);
        let (census, leads) = (world.census(), world.closure());
        let node = |at: usize| world.objects[at].node;
        let is_live = |at| world.anchors.iter().any(|&(_, root)| root == at || leads[root][at]);
        let is_garbage = |at| node(at).is_some() && !is_live(at);
        let all = || 0..world.objects.len();
        let spans =
            |at: usize| all().any(|it| node(it) != node(at) && leads[at][it] && leads[it][at]);
        let is_excused = |at: usize| all().any(|it| is_garbage(it) && spans(it) && leads[it][at]);

        let dangling: BTreeSet<_> = census.dangling().map(|(x, ..)| x).collect();
        assert_eq!(dangling, world.ids(|at| node(at).is_none() && is_live(at)));
        assert_eq!(census.garbage(), world.ids(is_garbage));
        assert_eq!(census.acyclic_garbage(), world.ids(|at| is_garbage(at) && !is_excused(at)));
    });
}

#[test]
fn a_chain_starts_at_an_anchor_and_follows_fields_to_its_object() {
    check(|operations| {
        let world = World::after(&operations);
        let position = |x| world.objects.iter().position(|object| object.id == x).unwrap();
        let reachable = world.census().reachable();
        for (x, chain) in
            world.objects.iter().filter_map(|it| Some((it.id, reachable.chain(it.id)?)))
        {
            let path: Vec<_> = chain.pointers.iter().map(|pointer| position(pointer.to)).collect();
            let holder = if let Anchor::Root(node) = chain.anchor { node.slot(0) } else { NODES };
            assert!(world.anchors.contains(&(holder, path[0])));
            assert!(path.windows(2).all(|it| world.objects[it[0]].fields.contains(&Some(it[1]))));
            assert_eq!(path.last(), Some(&position(x)));
        }
    });
}

#[test]
fn a_snapshot_outlasts_later_changes() {
    check(|operations| {
        let (early, late) = operations.split_at(operations.len() / 2);
        let mut world = World::after(early);
        let snapshot = world.shares.clone();
        late.iter().for_each(|&operation| world.apply(operation));
        assert_eq!(snapshot, World::after(early).shares);
    });
}

#[test]
fn renaming_there_and_back_changes_nothing() {
    check(|operations| {
        let [there, back] = [[1, 2, 0], [2, 0, 1]].map(|numbers| Renaming::new(&numbers).unwrap());
        let shares = World::after(&operations).shares;
        assert_ne!(shares.rename(&there), shares);
        assert_eq!(shares.rename(&there).rename(&back), shares);
    });
}

#[test]
fn a_root_a_stub_and_a_tombstone_hash_apart() {
    let only = || [Obj::new(Id::node(0), 0)].into_iter().collect();
    let heaps = [
        Heap { roots: only(), ..Heap::default() },
        Heap { stubs: only(), ..Heap::default() },
        Heap { tombstones: only(), ..Heap::default() },
    ];
    let hashes = heaps.map(|heap| {
        let mut hasher = DefaultHasher::new();
        heap.hash(&mut hasher);
        hasher.finish()
    });
    assert_eq!(BTreeSet::from(hashes).len(), 3);
}

#[test]
fn a_tombstone_takes_no_root_and_no_store() {
    let mut heap = Heap::default();
    let x = heap.allocate(Id::node(0), vec![None]);
    heap.free(x);
    let before = heap.clone();
    heap.meet(x);
    heap.add_root(x);
    heap.store(x, 0, Some(x));
    heap.depart(x);
    heap.arrive(x, vec![None]);
    assert_eq!(heap, before);
}

#[test]
fn no_two_objects_read_alike() {
    let ids = (0..40).flat_map(|node| (0..40).map(move |serial| Obj::new(Id::node(node), serial)));
    assert_eq!(ids.map(|x| x.to_string()).collect::<BTreeSet<_>>().len(), 1600);
}

#[test]
fn a_cycle_through_a_proxy_excuses_nothing() {
    let [x, proxy] = [0, 1].map(|node| Obj::new(Id::node(node), 0));
    let mut census = Census::default();
    census.add_object(x, Place::At(x.home()), Pointer::of(x, Some(proxy)));
    census.add_object(proxy, Place::At(proxy.home()), Pointer::of(x, None));
    assert_eq!(census.acyclic_garbage(), [x, proxy].into());
}
