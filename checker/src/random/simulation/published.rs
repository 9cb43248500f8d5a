//! Message counts that a protocol's source reports, for `simulate --published`.

use serde::Serialize;

/// A table of message counts from a protocol's source. `simulate --published` runs each of its
/// rows, and puts the two side by side. It counts what nodes send, and nothing that a host does.
#[derive(Clone)]
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command reads it"))]
pub struct Published {
    pub(crate) title: &'static str,
    pub(crate) lacks: Vec<&'static str>,
    pub(crate) rows: Vec<PublishedRow>,
}

#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command reads it"))]
pub(crate) struct PublishedRow {
    pub variant: &'static str,
    pub nodes: u32,
    pub counts: Counts,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Counts {
    pub work: u64,
    pub control: u64,
    pub to_host: u64,
}

impl Published {
    /// What the source calls it, such as "Table 1".
    pub fn new(title: &'static str) -> Self {
        Self { title, lacks: vec![], rows: vec![] }
    }

    /// Leaves out of our counts a kind of message to the host that the source does not have.
    pub fn lacking(mut self, kind: &'static str) -> Self {
        self.lacks.push(kind);
        self
    }

    /// Adds a run, with its work messages, its control messages, and those of them to the host.
    pub fn row(
        mut self,
        variant: &'static str,
        nodes: u32,
        work: u64,
        control: u64,
        to_host: u64,
    ) -> Self {
        self.rows.push(PublishedRow { variant, nodes, counts: Counts { work, control, to_host } });
        self
    }

    /// What the source would have counted in a run of ours.
    #[cfg(feature = "cli")]
    pub(crate) fn count(&self, run: &super::SimulationReport) -> Counts {
        let lacking: u64 = self.lacks.iter().filter_map(|kind| run.by_kind.control.get(kind)).sum();
        let messages = run.messages;
        Counts {
            work: messages.work,
            control: (messages.control - messages.from_host).saturating_sub(lacking),
            to_host: messages.to_host.saturating_sub(lacking),
        }
    }
}
