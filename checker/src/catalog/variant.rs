//! A small named change to one protocol.

use crate::actor::{Bound, Bounds};
use crate::keyword::keyword_enum;
use crate::network::Network;

keyword_enum! {
    /// Where a variant's rules come from.
    Origin as "origin" {
        Printed = "printed",
        Unstated = "unstated",
        Repair = "repair",
        Mutant = "mutant",
    }
}

/// One variant of a protocol: a name, a line that says what it changes, and the protocol's value.
pub struct Variant<V> {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    pub(super) origin: Origin,
    pub(super) rules: V,
    pub(super) bounds: Bounds,
    pub(super) network: Option<Network>,
    pub(super) dropped_witnesses: Vec<&'static str>,
}

impl<V> Variant<V> {
    fn new(origin: Origin, name: &'static str, about: &'static str, rules: V) -> Self {
        let (bounds, network, dropped_witnesses) = (Bounds::default(), None, vec![]);
        Self { name, about, origin, rules, bounds, network, dropped_witnesses }
    }

    /// The source says so.
    pub fn printed(name: &'static str, about: &'static str, rules: V) -> Self {
        Self::new(Origin::Printed, name, about, rules)
    }

    /// The source allows it.
    pub fn unstated(name: &'static str, about: &'static str, rules: V) -> Self {
        Self::new(Origin::Unstated, name, about, rules)
    }

    /// A mend or an improvement of the source.
    pub fn repair(name: &'static str, about: &'static str, rules: V) -> Self {
        Self::new(Origin::Repair, name, about, rules)
    }

    /// Broken on purpose, to show that the check can fail.
    pub fn mutant(name: &'static str, about: &'static str, rules: V) -> Self {
        Self::new(Origin::Mutant, name, about, rules)
    }

    /// A default of this variant's own for a bound.
    pub fn bound(self, bound: Bound, default: impl Into<Option<u32>>) -> Self {
        Self { bounds: self.bounds.with(bound, default), ..self }
    }

    /// A default network of this variant's own.
    pub fn network(self, network: Network) -> Self {
        Self { network: Some(network), ..self }
    }

    /// Leaves out one of the protocol's witnesses, whose case this variant does not have.
    pub fn without_witness(mut self, name: &'static str) -> Self {
        self.dropped_witnesses.push(name);
        self
    }

    pub(super) fn map<W>(self, convert: impl FnOnce(V) -> W) -> Variant<W> {
        let Self { name, about, origin, rules, bounds, network, dropped_witnesses } = self;
        Variant { name, about, origin, rules: convert(rules), bounds, network, dropped_witnesses }
    }
}
