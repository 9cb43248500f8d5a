//! Claims about a system, each of which gets a verdict of its own.

use std::marker::PhantomData;
use std::sync::Arc;

use super::whole_system::System;
use crate::actor::{AssertionKind, Protocol};
use crate::rules::{Condition, Kind, PropertyDef, View};

/// A named claim about a system. Its `about` says what is claimed, as a clause in plain words.
pub struct Property<P: Protocol>(pub(crate) PropertyDef, PhantomData<fn() -> P>);

/// A function of one problem's systems, as a function of any.
pub(crate) fn of_view<P: Protocol, R>(
    look: impl Fn(&System<P>) -> R + Send + Sync + 'static,
) -> Arc<dyn Fn(&View) -> R + Send + Sync> {
    Arc::new(move |view| look(&System::new(view)))
}

impl<P: Protocol> Property<P> {
    pub(crate) fn typed(property: PropertyDef) -> Self {
        Self(property, PhantomData)
    }

    fn new(name: &str, about: &str, kind: Kind, condition: Condition) -> Self {
        Self::typed(PropertyDef::new(name, about, kind, condition))
    }

    /// A problem's condition that holds in every state.
    pub fn safety(
        name: &str,
        about: &str,
        holds: impl Fn(&System<P>) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, about, Kind::Safety, Condition::Always(of_view(holds)))
    }

    /// A protocol's condition that holds in every state.
    pub fn invariant(
        name: &str,
        about: &str,
        holds: impl Fn(&System<P>) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, about, Kind::Invariant, Condition::Always(of_view(holds)))
    }

    /// An invariant that handlers test with [`Cx::require`](crate::Cx::require). If none does,
    /// it is `incomplete`.
    pub fn requirement(name: &str, about: &str) -> Self {
        Self::typed(PropertyDef::asserted(name, about, AssertionKind::Requirement))
    }

    /// A condition that holds in some reachable state.
    pub fn witness(
        name: &str,
        about: &str,
        reached: impl Fn(&System<P>) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, about, Kind::Witness, Condition::Reachable(of_view(reached)))
    }

    /// A witness that a handler reaches with [`Cx::witness`](crate::Cx::witness).
    pub fn step_witness(name: &str, about: &str) -> Self {
        Self::typed(PropertyDef::asserted(name, about, AssertionKind::Witness))
    }

    /// From every state, every fair run comes to one where `goal` holds.
    pub fn eventually(
        name: &str,
        about: &str,
        goal: impl Fn(&System<P>) -> bool + Send + Sync + 'static,
    ) -> Self {
        let condition = Condition::LeadsTo { trigger: None, goal: of_view(goal) };
        Self::new(name, about, Kind::Liveness, condition)
    }

    /// From every state where `trigger` holds, every fair run comes to one where `goal` holds.
    ///
    /// That is true of a trigger that never holds, so the check adds the witness `NAME-triggered`.
    pub fn leads_to(
        name: &str,
        about: &str,
        trigger: impl Fn(&System<P>) -> bool + Send + Sync + 'static,
        goal: impl Fn(&System<P>) -> bool + Send + Sync + 'static,
    ) -> Self {
        let condition = Condition::LeadsTo { trigger: Some(of_view(trigger)), goal: of_view(goal) };
        Self::new(name, about, Kind::Liveness, condition)
    }

    /// Says what is wrong with the last state of a counterexample.
    pub fn explained(mut self, why: impl Fn(&System<P>) -> String + Send + Sync + 'static) -> Self {
        self.0.explanation = Some(of_view(why));
        self
    }

    /// Promises that renaming the nodes of a state never changes what this says of it. That only
    /// saves time: a search that reduces by symmetry otherwise tries it on each renaming of each
    /// state, and then does so only in a small model, and on a sample of a large one. There a false
    /// promise can hide a violation.
    pub fn symmetric(mut self) -> Self {
        self.0.is_symmetric = true;
        self
    }

    /// Says that the property of this name is not put to the test unless this witness is reached.
    /// That property is then `incomplete`, whatever the flags, and does not hold.
    pub fn needed_by(self, property: &str) -> Self {
        Self::typed(self.0.needed_by(&[property]))
    }

    /// Leaves a witness out of a report, unless it is unreached.
    pub(crate) fn quiet(self) -> Self {
        Self::typed(self.0.quiet())
    }

    pub(crate) fn built_in(self) -> Self {
        Self::typed(self.0.built_in())
    }

    /// Gives a witness the usual reason why it is not reached.
    pub(crate) fn hinting(mut self, hint: &'static str) -> Self {
        self.0.info.hint = Some(hint);
        self
    }
}

impl<P: Protocol> Clone for Property<P> {
    fn clone(&self) -> Self {
        Self::typed(self.0.clone())
    }
}
