//! What one thread of a pass has counted.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::limits::Counts;

/// Only its own thread writes to it, so it needs no locked instruction, and shares no cache line.
#[derive(Default)]
pub(super) struct ThreadCounter(Counts);

#[inline]
fn add(count: &AtomicU64, more: u64) {
    count.store(count.load(Relaxed) + more, Relaxed);
}

impl ThreadCounter {
    #[inline]
    pub fn states(&self) -> u64 {
        self.0.states.load(Relaxed)
    }

    /// A state that stands for `multiplicity` has been expanded.
    #[inline]
    pub fn count(&self, multiplicity: u64, transitions: u64, cut_off: u64) {
        add(&self.0.states, 1);
        add(&self.0.transitions, transitions);
        add(&self.0.unreduced_states, multiplicity);
        add(&self.0.unreduced_transitions, multiplicity * transitions);
        add(&self.0.steps_cut_off, multiplicity * cut_off);
    }

    /// Puts the sums in `totals`, once the threads have ended.
    pub fn total(counters: &[Self], totals: &Counts) {
        let fields: [fn(&Counts) -> &AtomicU64; 5] = [
            |it| &it.states,
            |it| &it.transitions,
            |it| &it.unreduced_states,
            |it| &it.unreduced_transitions,
            |it| &it.steps_cut_off,
        ];
        for field in fields {
            field(totals)
                .store(counters.iter().map(|it| field(&it.0).load(Relaxed)).sum(), Relaxed);
        }
    }
}
