//! How a search came to a state. States that wait in its queue share their common past.

use std::sync::Arc;

use crate::trace::Path;

#[derive(Clone)]
pub(super) struct Trail {
    before: Option<Arc<Trail>>,
    /// The position of the last step or, with none before, of the start.
    choice: u32,
    steps: u32,
}

impl Trail {
    pub fn start(position: usize) -> Self {
        Self { before: None, choice: position as u32, steps: 0 }
    }

    #[inline]
    pub fn then(self: &Arc<Self>, choice: usize) -> Self {
        Self { before: Some(self.clone()), choice: choice as u32, steps: self.steps + 1 }
    }

    /// Makes a start's position that of a step after `before`.
    #[inline]
    pub fn put_after(&mut self, before: &Arc<Self>) {
        (self.before, self.steps) = (Some(before.clone()), before.steps + 1);
    }

    #[inline]
    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// The path to here, and then through `last` if there is such a step.
    pub fn path(&self, last: Option<usize>) -> Path {
        let back = std::iter::successors(Some(self), |trail| trail.before.as_deref());
        Path::from_backwards(last.into_iter().chain(back.map(|trail| trail.choice as usize)))
    }
}

impl Drop for Trail {
    /// A loop, because the default's recursion would overflow the stack on a long trail.
    #[inline]
    fn drop(&mut self) {
        let mut before = self.before.take();
        while let Some(mut trail) = before.and_then(Arc::into_inner) {
            before = trail.before.take();
        }
    }
}
