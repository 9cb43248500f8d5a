//! The finer workload, in which a node's work is a number of tasks.

use crate::data;

/// Where a task came from.
#[data]
#[derive(Copy)]
#[non_exhaustive]
pub enum Task {
    /// From another node, as a work message.
    #[say("a received task")]
    Received,
    /// From a task of the same node.
    #[say("a local task")]
    Local,
}

/// The tasks that one node runs.
#[data]
#[derive(Copy, Default)]
pub struct Tasks {
    received_tasks: u32,
    local_tasks: u32,
}

impl Tasks {
    /// How many of this kind there are.
    pub fn running(mut self, task: Task) -> u32 {
        *self.count(task)
    }

    /// One more starts.
    pub fn start(&mut self, task: Task) {
        *self.count(task) += 1;
    }

    /// One finishes.
    pub fn finish(&mut self, task: Task) {
        *self.count(task) -= 1;
    }

    /// The kinds of which at least one runs.
    pub(super) fn kinds(self) -> impl Iterator<Item = Task> {
        [Task::Received, Task::Local].into_iter().filter(move |&task| self.running(task) > 0)
    }

    fn count(&mut self, task: Task) -> &mut u32 {
        match task {
            Task::Received => &mut self.received_tasks,
            Task::Local => &mut self.local_tasks,
        }
    }
}
