//! The renamings that a search reduces by: every way to permute each class of nodes within itself.

use std::collections::HashMap;

use crate::ids::{Id, Renaming};

/// Six nodes that are all alike. Each state costs a sum for each renaming, so more would not pay.
const MOST_RENAMINGS: usize = 720;

/// One renaming of a [`Group`], by its position. The first is the identity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Element(pub u16);

pub(super) struct Group {
    renamings: Vec<Renaming>,
    /// The swaps that generate the group.
    pub swaps: Vec<Renaming>,
    /// Each element but the first is an earlier one, and then a swap.
    pub recipes: Vec<(Element, usize)>,
    /// By the second, and then by the first.
    products: Vec<Vec<Element>>,
    /// The nodes that are alike, in classes of two or more.
    pub classes: Vec<Vec<Id>>,
}

fn swapped(mut numbers: Vec<usize>, (a, b): (usize, usize)) -> Vec<usize> {
    for number in numbers.iter_mut().filter(|number| [a, b].contains(number)) {
        *number = a + b - *number;
    }
    numbers
}

fn renaming(numbers: &[usize]) -> Renaming {
    Renaming::new(numbers).expect("swaps make a permutation")
}

impl Group {
    /// `None` if no two nodes can be swapped. If one node can be swapped with two others, those two
    /// must allow it as well.
    pub fn of(nodes: usize, allows: impl Fn(&Renaming) -> bool) -> Option<Self> {
        let identity = Vec::from_iter(0..nodes);
        let swap = |pair| renaming(&swapped(identity.clone(), pair));
        let (mut classes, mut pairs, mut order) = (Vec::<Vec<usize>>::new(), Vec::new(), 1);
        for node in 0..nodes {
            let fits = |class: &&mut Vec<usize>| {
                order * (class.len() + 1) <= MOST_RENAMINGS && allows(&swap((class[0], node)))
            };
            match classes.iter_mut().find(fits) {
                Some(class) => {
                    pairs.push((class[0], node));
                    class.push(node);
                    order *= class.len();
                }
                None => classes.push(vec![node]),
            }
        }

        let (mut elements, mut recipes) = (vec![identity.clone()], Vec::new());
        let mut known = HashMap::from([(identity.clone(), Element(0))]);
        let mut after_swap = vec![Vec::new(); pairs.len()];
        for earlier in 0..order {
            for (position, &pair) in pairs.iter().enumerate() {
                let next = known.entry(swapped(elements[earlier].clone(), pair));
                after_swap[position].push(*next.or_insert_with_key(|numbers| {
                    recipes.push((Element(earlier as u16), position));
                    elements.push(numbers.clone());
                    Element(recipes.len() as u16)
                }));
            }
        }
        let mut products = vec![(0..order as u16).map(Element).collect::<Vec<_>>()];
        for &(earlier, position) in &recipes {
            let row = products[earlier.index()].iter().map(|it| after_swap[position][it.index()]);
            products.push(row.collect());
        }
        classes.retain(|class| class.len() > 1);
        (order > 1).then(|| Self {
            renamings: elements.iter().map(|numbers| renaming(numbers)).collect(),
            swaps: pairs.into_iter().map(swap).collect(),
            recipes,
            products,
            classes: classes.into_iter().map(|it| it.into_iter().map(Id::node).collect()).collect(),
        })
    }

    #[inline]
    pub fn order(&self) -> usize {
        self.renamings.len()
    }

    pub fn elements(&self) -> impl Iterator<Item = Element> + use<> {
        (0..self.order() as u16).map(Element)
    }

    /// All but the identity.
    pub fn others(&self) -> impl Iterator<Item = Element> + use<> {
        self.elements().skip(1)
    }

    pub fn renaming(&self, element: Element) -> &Renaming {
        &self.renamings[element.index()]
    }

    /// The renaming that does `first`, and then `second`.
    pub fn product(&self, first: Element, second: Element) -> Element {
        self.products[second.index()][first.index()]
    }
}

impl Element {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fixing_node_0(nodes: usize) -> Option<Group> {
        Group::of(nodes, |swap| swap.apply(Id::node(0)) == Id::node(0))
    }

    #[test]
    fn only_nodes_that_are_alike_are_permuted_and_at_most_six_of_them() {
        let order = |nodes| fixing_node_0(nodes).map(|group| group.order());
        assert_eq!([2, 3, 5, 7, 16].map(order), [None, Some(2), Some(24), Some(720), Some(720)]);
        assert_eq!(fixing_node_0(4).unwrap().classes, [[1, 2, 3].map(Id::node)]);
    }

    #[test]
    fn a_product_does_one_renaming_and_then_the_other() {
        let group = fixing_node_0(5).unwrap();
        let apply = |element, node| group.renaming(element).apply(node);
        for (first, second) in itertools::iproduct!(group.elements(), (0..24).map(Element)) {
            let both = group.product(first, second);
            assert!(
                (0..5).map(Id::node).all(|it| apply(both, it) == apply(second, apply(first, it)))
            );
        }
    }
}
