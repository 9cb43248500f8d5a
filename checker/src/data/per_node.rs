//! A vector with a slot for each node.

use std::ops::{Index, IndexMut};

use super::{Data, Description};
use crate::ids::{Id, Renaming};

/// One value for each node, such as a vector clock. It reads as `[4,0,2]`.
///
/// Use it in place of a `Vec` that node numbers index: when nodes are renamed, its slots move too.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PerNode<T>(Vec<T>);

impl<T> PerNode<T> {
    /// The values, from node 0's on.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

/// Takes the values from node 0's on.
impl<T> FromIterator<T> for PerNode<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

fn slot(node: Id) -> usize {
    node.index().expect("a `PerNode` has no slot for the host")
}

impl<T> Index<Id> for PerNode<T> {
    type Output = T;

    fn index(&self, node: Id) -> &T {
        &self.0[slot(node)]
    }
}

impl<T> IndexMut<Id> for PerNode<T> {
    fn index_mut(&mut self, node: Id) -> &mut T {
        &mut self.0[slot(node)]
    }
}

impl<T: Data> Data for PerNode<T> {
    fn rename(&self, renaming: &Renaming) -> Self {
        let mut renamed = self.clone();
        for (index, value) in self.0.iter().enumerate() {
            renamed[renaming.apply(Id::node(index))] = value.rename(renaming);
        }
        renamed
    }

    fn describe(&self) -> Description {
        Description::Vector(self.values().map(T::describe).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_follows_its_node() {
        let rotate = Renaming::new(&[1, 2, 0]).unwrap();
        assert_eq!(PerNode::from_iter([4, 0, 2]).rename(&rotate).describe().to_string(), "[2,4,0]");
    }
}
