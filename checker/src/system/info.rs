//! A model, in words.

use super::settings::Settings;
use crate::rules::{Assumptions, Kind, PropertyId, PropertyInfo, PropertySet};

pub(crate) struct ModelInfo {
    pub settings: Settings,
    /// The last is always `no-model-error`.
    pub properties: Vec<PropertyInfo>,
    pub assumptions: Assumptions,
}

impl ModelInfo {
    pub fn property(&self, id: PropertyId) -> &PropertyInfo {
        &self.properties[id.0]
    }

    pub fn find(&self, name: &str) -> Option<PropertyId> {
        self.properties.iter().position(|property| property.name == name).map(PropertyId)
    }

    pub fn all(&self) -> PropertySet {
        (0..self.properties.len()).map(PropertyId).collect()
    }

    pub fn of_kind(&self, kind: Kind) -> PropertySet {
        self.all().iter().filter(|&id| self.property(id).kind == kind).collect()
    }

    /// Every property but the witnesses.
    pub fn violable(&self) -> PropertySet {
        self.all() - self.of_kind(Kind::Witness)
    }

    /// The witnesses without which some property is not put to the test.
    pub fn needed_witnesses(&self) -> PropertySet {
        self.all().iter().filter(|&id| !self.property(id).needed_by.is_empty()).collect()
    }

    /// Those that a report lists, unless something is wrong with another.
    pub fn listed(&self) -> PropertySet {
        let loud: PropertySet =
            self.all().iter().filter(|&id| !self.property(id).is_quiet).collect();
        loud - PropertySet::of(self.error_property())
    }

    /// The property that a [`ModelError`](super::ModelError) violates.
    #[inline]
    pub fn error_property(&self) -> PropertyId {
        PropertyId(self.properties.len() - 1)
    }
}
