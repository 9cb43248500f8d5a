//! Drawing lots.

use fastrand::Rng;

/// One of some things, each with a chance in proportion to its weight.
pub(super) fn draw<T>(rng: &mut Rng, weighted: impl Iterator<Item = (T, f64)>) -> Option<T> {
    let mut total = 0.0;
    let wins = |(_, weight): &(T, f64)| {
        total += weight;
        rng.f64() * total < *weight
    };
    weighted.filter(wins).fold(None, |_, (winner, _)| Some(winner))
}

/// Every position below `len`, from `first` on and round.
pub(super) fn round_from(first: usize, len: usize) -> impl Iterator<Item = usize> {
    (first..len).chain(0..first)
}
