//! The information tuple of §3.1, and its merge.

use sexton_checker::{Id, PerNode, data};

#[data]
#[say("({sent}, {received})")]
pub struct Tuple {
    /// The max counter: how many references each node is known to have issued.
    pub sent: PerNode<u32>,
    /// The sum counter: how many references this tuple stands for.
    pub received: u32,
}

impl Tuple {
    pub fn zero(nodes: u32) -> Self {
        Self { sent: (0..nodes).map(|_| 0).collect(), received: 0 }
    }

    /// The paper's ⊕: the greater of each pair of slots, and the sum of the sums.
    pub fn merge(&mut self, other: &Self) {
        for (node, &theirs) in (0..).map(Id::node).zip(other.sent.values()) {
            self.sent[node] = self.sent[node].max(theirs);
        }
        self.received += other.received;
    }

    /// The total of the max counter.
    pub fn issued(&self) -> u32 {
        self.sent.values().sum()
    }

    /// The paper's test, "=".
    pub fn is_balanced(&self) -> bool {
        self.issued() == self.received
    }
}

#[cfg(test)]
mod tests {
    use quickcheck::{Arbitrary, Gen, QuickCheck, Testable};

    use super::*;

    const NODES: u32 = 4;

    impl Arbitrary for Tuple {
        fn arbitrary(random: &mut Gen) -> Self {
            let mut small = || u32::arbitrary(random) % 5;
            Self { sent: (0..NODES).map(|_| small()).collect(), received: small() }
        }
    }

    fn merged(a: &Tuple, b: &Tuple) -> Tuple {
        let mut sum = a.clone();
        sum.merge(b);
        sum
    }

    fn check(law: impl Testable) {
        QuickCheck::new().rng(Gen::from_size_and_seed(8, 2000)).tests(1000).quickcheck(law);
    }

    #[test]
    fn merging_is_commutative_and_associative() {
        fn law(a: Tuple, b: Tuple, c: Tuple) -> bool {
            merged(&a, &b) == merged(&b, &a)
                && merged(&merged(&a, &b), &c) == merged(&a, &merged(&b, &c))
        }
        check(law as fn(_, _, _) -> _);
    }

    #[test]
    fn the_zero_tuple_changes_nothing() {
        check((|a: Tuple| merged(&a, &Tuple::zero(NODES)) == a) as fn(_) -> _);
    }

    #[test]
    fn a_merge_has_the_least_slots_that_cover_both() {
        fn law(a: Tuple, b: Tuple) -> bool {
            let sum = merged(&a, &b).sent;
            (0..NODES as usize).map(Id::node).all(|node| {
                let both = [a.sent[node], b.sent[node]];
                both.contains(&sum[node]) && both.iter().all(|&slot| slot <= sum[node])
            })
        }
        check(law as fn(_, _) -> _);
    }

    /// This is why the protocol cannot survive a duplicate.
    #[test]
    fn merging_twice_keeps_the_slots_and_counts_the_sum_again() {
        fn law(a: Tuple, b: Tuple) -> bool {
            let (once, twice) = (merged(&a, &b), merged(&merged(&a, &b), &b));
            twice.sent == once.sent && twice.received == a.received + 2 * b.received
        }
        check(law as fn(_, _) -> _);
    }
}
