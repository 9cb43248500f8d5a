//! Options that can be counted, and picked from, without listing them.

use std::ops::Range;

/// `item(0)` up to `item(len - 1)`. Unlike a `map`, it skips without computing what it skips.
pub(crate) fn indexed<T>(
    len: usize,
    item: impl Fn(usize) -> T + Clone,
) -> impl ExactSizeIterator<Item = T> + Clone {
    Indexed { positions: 0..len, item }
}

/// Each of `firsts` with each of `seconds`. Both must be quick to skip through.
pub(crate) fn pairs<A, B>(
    firsts: impl ExactSizeIterator<Item = A> + Clone,
    seconds: impl ExactSizeIterator<Item = B> + Clone,
) -> impl Iterator<Item = (A, B)> {
    let width = seconds.len();
    indexed(firsts.len() * width, move |position| {
        let pair = firsts.clone().nth(position / width).zip(seconds.clone().nth(position % width));
        pair.expect("both have the length that they claim")
    })
}

#[derive(Clone)]
struct Indexed<F> {
    positions: Range<usize>,
    item: F,
}

impl<T, F: Fn(usize) -> T> Iterator for Indexed<F> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.positions.next().map(&self.item)
    }

    fn nth(&mut self, skipped: usize) -> Option<T> {
        self.positions.nth(skipped).map(&self.item)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }
}

impl<T, F: Fn(usize) -> T> ExactSizeIterator for Indexed<F> {}
