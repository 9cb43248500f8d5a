//! What is drawn for one random run, by proptest or by quickcheck.

use proptest::bool::weighted;
use proptest::prelude::{Arbitrary, BoxedStrategy, Just, Strategy, any, prop_oneof};
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// A plan's `size` and `duration` are so many parts of this.
pub(super) const WHOLE: u32 = 4;

/// Decides one random run of any model: its open bounds, its start, its schedule and its faults.
///
/// It is `Arbitrary` for both [`proptest`](crate::proptest) and [`quickcheck`](crate::quickcheck).
/// Give it to [`Catalog::fuzz_once`](crate::Catalog::fuzz_once).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// For each single choice.
    pub(super) seed: u64,
    /// How much of its range an open bound may use.
    pub(super) size: u32,
    /// How long the workload may go on.
    pub(super) duration: u32,
    pub(super) tactic: Tactic,
    /// Whether to leave out some kinds of action, and to skew the others (Groce et al. 2012).
    pub(super) swarms: bool,
    /// Whether the workload gets larger budgets, and keeps going until it has spent them.
    pub(super) is_long: bool,
}

/// How to choose among the steps that are enabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tactic {
    Uniform,
    /// One channel after another is held back for a while.
    StarveChannel,
    /// The same for an actor, with all that is sent to it.
    StarveActor,
    /// Work goes from hand to hand: whoever got it last sends next. That makes long chains.
    Relay,
    /// The actor or channel with the highest priority goes first. At each of a few points the one
    /// that is running drops to the lowest (PCT: Burckhardt et al. 2010).
    Priorities {
        changes: u32,
    },
}

impl Arbitrary for Plan {
    type Parameters = ();
    type Strategy = BoxedStrategy<Self>;

    fn arbitrary_with((): ()) -> Self::Strategy {
        let tactic = prop_oneof![
            1 => Just(Tactic::Uniform),
            2 => Just(Tactic::StarveChannel),
            1 => Just(Tactic::StarveActor),
            2 => Just(Tactic::Relay),
            2 => (1..=4_u32).prop_map(|changes| Tactic::Priorities { changes }),
        ];
        let size = (1..=2 * WHOLE).prop_map(|size| size.min(WHOLE));
        (any::<u64>().no_shrink(), size, 1..=WHOLE, tactic, weighted(0.75), weighted(0.2))
            .prop_map(|(seed, size, duration, tactic, swarms, is_long)| Self {
                seed,
                size,
                duration,
                tactic,
                swarms,
                is_long,
            })
            .boxed()
    }
}

impl quickcheck::Arbitrary for Plan {
    fn arbitrary(source: &mut quickcheck::Gen) -> Self {
        let (seed, number) = quickcheck::Arbitrary::arbitrary(source);
        Self::numbered(&any::<Self>(), seed, number)
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let plan = *self;
        let simpler = [
            Self { size: (plan.size - 1).max(1), ..plan },
            Self { duration: (plan.duration - 1).max(1), ..plan },
            Self { tactic: Tactic::Uniform, ..plan },
            Self { swarms: false, ..plan },
            Self { is_long: false, ..plan },
        ];
        Box::new(simpler.into_iter().filter(move |simpler| *simpler != plan))
    }
}

impl Plan {
    /// A plan that depends on no other of its seed, so that any thread can make it.
    pub(super) fn numbered(strategy: &BoxedStrategy<Self>, seed: u64, number: u64) -> Self {
        let key = [seed, number, 0, 0].map(u64::to_le_bytes);
        let source = TestRng::from_seed(RngAlgorithm::ChaCha, key.as_flattened());
        let drawn = strategy.new_tree(&mut TestRunner::new_with_rng(Config::default(), source));
        drawn.expect("the strategy rejects nothing").current()
    }
}
