//! Nodes on a rectangular mesh, numbered row by row, with x-then-y routing.

use sexton_checker::Id;

#[derive(Clone, Copy)]
pub struct Mesh {
    columns: usize,
}

impl Mesh {
    /// The most nearly square layout: 4 nodes are 2×2, and 3 are one row.
    pub fn of(nodes: usize) -> Self {
        let rows = (1..=nodes.isqrt()).rfind(|&rows| nodes.is_multiple_of(rows)).unwrap_or(1);
        Self { columns: nodes / rows }
    }

    /// Along the row until the column is right, and then along the column.
    pub fn next_hop(self, at: Id, to: Id) -> Id {
        let towards = |here: usize, there: usize| there.clamp(here.saturating_sub(1), here + 1);
        let ((x, y), (to_x, to_y)) = (self.place(at), self.place(to));
        let (x, y) = if x == to_x { (x, towards(y, to_y)) } else { (towards(x, to_x), y) };
        Id::node(y * self.columns + x)
    }

    pub fn are_linked(self, a: Id, b: Id) -> bool {
        a != b && self.next_hop(a, b) == b
    }

    /// Whether a message that comes in on the link `from` → `via` can go out on `via` → `to`.
    pub fn feeds(self, from: Id, via: Id, to: Id) -> bool {
        self.are_linked(from, via) && self.next_hop(from, to) == via
    }

    fn place(self, node: Id) -> (usize, usize) {
        let index = node.index().expect("the host is not on the mesh");
        (index % self.columns, index / self.columns)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn route(mesh: Mesh, from: usize, to: usize) -> Vec<Id> {
        let (from, to) = (Id::node(from), Id::node(to));
        std::iter::successors(Some(from), |&at| (at != to).then(|| mesh.next_hop(at, to))).collect()
    }

    #[test]
    fn the_layout_is_the_most_nearly_square() {
        assert_eq!(
            [1, 3, 4, 6, 7, 12, 16].map(|nodes| Mesh::of(nodes).columns),
            [1, 3, 2, 3, 7, 4, 4]
        );
    }

    #[test]
    fn a_route_goes_along_the_row_first() {
        assert_eq!(route(Mesh::of(9), 0, 8), [0, 1, 2, 5, 8].map(Id::node));
        assert_eq!(route(Mesh::of(9), 8, 0), [8, 7, 6, 3, 0].map(Id::node));
    }

    #[test]
    fn one_link_feeds_another_exactly_if_some_route_takes_them_in_turn() {
        let mesh = Mesh::of(12);
        let pairs = || (0..12).flat_map(|a| (0..12).map(move |b| (a, b)));
        let mut taken = BTreeSet::new();
        for (from, to) in pairs() {
            taken.extend(route(mesh, from, to).windows(3).map(|hops| [hops[0], hops[1], hops[2]]));
        }
        let triples = pairs().flat_map(|(a, b)| (0..12).map(move |c| [a, b, c].map(Id::node)));
        let feeding = triples
            .filter(|&[from, via, to]| mesh.are_linked(via, to) && mesh.feeds(from, via, to));
        assert_eq!(feeding.collect::<BTreeSet<_>>(), taken);
    }
}
