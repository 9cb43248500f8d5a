//! Protocols and their variants, looked up by name.

mod entry;
mod listing;
mod variant;

use crate::error::Error;
use crate::problem::Problem;
use crate::search::{Report, Search};
use crate::system::Setup;
use crate::trace::{Replay, Trace};

pub use entry::Entry;
pub(crate) use listing::Listing;
pub use variant::Variant;

/// An [`Entry`], whatever its types.
trait Listed: Send + Sync {
    fn name(&self) -> &'static str;
    fn listing(&self) -> Result<Listing, Error>;
    fn check(&self, setup: &Setup, search: &Search) -> Result<Report, Error>;
    fn replay(&self, trace: &Trace) -> Result<Replay, Error>;
}

/// The protocols that can be checked.
#[derive(Default)]
pub struct Catalog {
    entries: Vec<Box<dyn Listed>>,
}

impl Catalog {
    /// A catalog with no protocols.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a protocol. It replaces one of the same name.
    pub fn with<P: Problem>(mut self, entry: Entry<P>) -> Self {
        self.entries.retain(|old| old.name() != entry.name());
        self.entries.push(Box::new(entry));
        self
    }

    /// Searches every state of a model, and gives each of its properties a verdict.
    pub fn check(&self, setup: &Setup, search: &Search) -> Result<Report, Error> {
        self.entry(&setup.protocol)?.check(setup, search)
    }

    /// Runs a trace and judges the run. A step that is not enabled is an error.
    pub fn replay(&self, trace: &Trace) -> Result<Replay, Error> {
        self.entry(&trace.setup.protocol)?.replay(trace)
    }

    /// Every protocol's name, with the names of its variants. The first of those is the default.
    pub fn variants(&self) -> Result<Vec<(&'static str, Vec<&'static str>)>, Error> {
        let names =
            |listing: Listing| (listing.name, listing.variants.iter().map(|v| v.name).collect());
        Ok(self.listings()?.into_iter().map(names).collect())
    }

    pub(crate) fn listings(&self) -> Result<Vec<Listing>, Error> {
        self.entries.iter().map(|entry| entry.listing()).collect()
    }

    fn entry(&self, name: &str) -> Result<&dyn Listed, Error> {
        let entries = || self.entries.iter().map(|entry| &**entry);
        let found = entries().find(|entry| entry.name() == name);
        found.ok_or_else(|| Error::unknown("protocol", name, entries().map(Listed::name)))
    }
}
