//! One protocol's place in a catalog.

use std::sync::Arc;

use super::listing::{BoundListing, PropertyListing, VariantListing};
use super::{Listed, Listing, Variant};
use crate::actor::{Bound, Bounds};
use crate::data::Data;
use crate::error::Error;
use crate::ids::Id;
use crate::network::{DUPLICATE, Faults, LOSE, Network};
use crate::problem::{Assumption, IdealGuard, Kind, Problem, Property, StateBound, System};
use crate::search::{self, Report, Search};
use crate::system::{Declarations, Model, Settings, Setup};
use crate::trace::{self, Replay, Trace};
use crate::words::{and_list, quoted};

/// A protocol with all that is declared about it: its source, bounds, properties and variants.
///
/// `P` is the problem with the protocol in it, such as `Termination<MyDetector>`.
pub struct Entry<P: Problem> {
    name: &'static str,
    about: &'static str,
    source: &'static str,
    network: Network,
    bounds: Bounds,
    declared: Declarations<P>,
    variants: Vec<Variant<Arc<P>>>,
}

impl<P: Problem> Entry<P> {
    /// A protocol's name on the command line, and its idea in a few words.
    pub fn new(name: &'static str, about: &'static str) -> Self {
        Self {
            name,
            about,
            source: "none given",
            network: Network::Unordered,
            bounds: P::bounds(),
            declared: Declarations { properties: vec![], guards: vec![], state_bounds: vec![] },
            variants: vec![],
        }
    }

    /// Where the protocol is described: authors, year and section.
    pub fn source(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    /// The default network: the weakest that the source promises to work on. Without this call
    /// it is [`Network::Unordered`].
    pub fn network(self, network: Network) -> Self {
        Self { network, ..self }
    }

    /// Declares a bound with its default, or gives one of the problem's a new default.
    pub fn bound(self, bound: Bound, default: impl Into<Option<u32>>) -> Self {
        Self { bounds: self.bounds.with(bound, default), ..self }
    }

    /// Adds an invariant or a witness of the protocol's own.
    pub fn property(mut self, property: Property<P>) -> Self {
        self.declared.properties.push(property);
        self
    }

    /// Declares a guard that sees the whole system, such as a perfect timer, for actions that are
    /// [assuming](crate::Cx::assuming) it. Every report names it.
    ///
    /// `allows` gets the actor and the action's option, which is `()` for `must` and `may`.
    pub fn ideal_guard<T: Data>(
        mut self,
        name: &'static str,
        about: &'static str,
        allows: impl Fn(&System<P>, Id, &T) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.declared.guards.push(IdealGuard::new(Assumption { name, about }, allows));
        self
    }

    /// Keeps the search to states where `contains` holds, for a protocol whose counters grow for
    /// ever. Every report names the bound, and says how many steps it cut off.
    pub fn state_bound(
        mut self,
        name: &'static str,
        about: &'static str,
        contains: impl Fn(&System<P>) -> bool + Send + Sync + 'static,
    ) -> Self {
        let bound =
            StateBound { assumption: Assumption { name, about }, contains: Arc::new(contains) };
        self.declared.state_bounds.push(bound);
        self
    }

    /// Adds a variant. The first is the default.
    pub fn variant(mut self, variant: Variant<impl Into<P>>) -> Self {
        self.variants.push(variant.map(|rules| Arc::new(rules.into())));
        self
    }

    /// Adds several variants.
    pub fn variants<V: Into<P>>(self, variants: impl IntoIterator<Item = Variant<V>>) -> Self {
        variants.into_iter().fold(self, Self::variant)
    }

    fn model(&self, setup: &Setup) -> Result<Model<P>, Error> {
        let variant = self.find_variant(setup.variant.as_deref())?;
        if !P::HAS_NETWORK && (setup.network.is_some() || setup.faults != Faults::default()) {
            return Err(Error::new(format!(
                "{} has no network, so it takes no --network, --lose, --duplicate or --faulty",
                self.name
            )));
        }
        LOSE.accept(setup.faults.lose)?;
        DUPLICATE.accept(setup.faults.duplicate)?;
        let settings = Settings {
            protocol: self.name,
            variant: variant.name,
            network: P::HAS_NETWORK
                .then(|| setup.network.or(variant.network).unwrap_or(self.network)),
            bounds: self.settle_bounds(variant, setup)?,
            faults: setup.faults,
        };
        let mut declared = self.declared.clone();
        declared.properties.retain(|property| {
            property.kind != Kind::Witness || !variant.dropped_witnesses.contains(&&*property.name)
        });
        Model::new(variant.rules.clone(), settings, declared)
    }

    fn find_variant(&self, name: Option<&str>) -> Result<&Variant<Arc<P>>, Error> {
        let Some(name) = name else {
            let none = || Error::new(format!("{} has no variant; give it one", self.name));
            return self.variants.first().ok_or_else(none);
        };
        let names = self.variants.iter().map(|variant| variant.name);
        let found = self.variants.iter().find(|variant| variant.name == name);
        found.ok_or_else(|| Error::unknown("variant", name, names))
    }

    fn settle_bounds(&self, variant: &Variant<Arc<P>>, setup: &Setup) -> Result<Bounds, Error> {
        let mut bounds = (variant.bounds.iter())
            .fold(self.bounds.clone(), |bounds, (bound, default)| bounds.with(bound, default));
        for (name, value) in &setup.bounds {
            let Some((bound, _)) = bounds.iter().find(|(bound, _)| bound.name == name) else {
                let names = || bounds.iter().map(|(bound, _)| bound.name);
                let place = format!("{} takes {}", self.name, and_list(names()));
                return Err(Error::unknown("bound", name, names()).at(place));
            };
            if value.is_none() && !bound.optional {
                return Err(Error::new(format!("the bound {} needs a value", quoted(name))));
            }
            bounds = bounds.with(bound, value.map(|value| bound.accept(value)).transpose()?);
        }
        Ok(bounds)
    }
}

impl<P: Problem> Listed for Entry<P> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn listing(&self) -> Result<Listing, Error> {
        let model = self.model(&Setup::new(self.name)).map_err(|error| error.at(self.name))?;
        let variants = self.variants.iter().enumerate().map(|(position, variant)| {
            let network = variant.network.map(|network| format!("--network {network}"));
            let bounds = (variant.bounds.iter())
                .filter_map(|(bound, value)| Some(format!("--{} {}", bound.name, value?)));
            VariantListing {
                name: variant.name,
                origin: variant.origin,
                default: position == 0,
                about: variant.about,
                own_defaults: network.into_iter().chain(bounds).collect(),
            }
        });
        let properties = model.properties[..model.error_property().0].iter().map(|property| {
            let (name, about) = (property.name.clone(), property.about.clone());
            PropertyListing { name, kind: property.kind, about }
        });
        let bounds = model.settings.bounds.iter().map(|(bound, n)| BoundListing::new(bound, n));
        Ok(Listing {
            name: self.name,
            about: self.about,
            problem: P::NAME,
            source: self.source,
            network: model.settings.network,
            variants: variants.collect(),
            bounds: bounds.collect(),
            properties: properties.collect(),
            ideal_guards: model.guard_assumptions(),
            state_bounds: model.bound_assumptions(),
        })
    }

    fn check(&self, setup: &Setup, search: &Search) -> Result<Report, Error> {
        search::check(self.model(setup)?, search)
    }

    fn replay(&self, trace: &Trace) -> Result<Replay, Error> {
        trace::replay(&self.model(&trace.setup)?, trace)
    }
}
