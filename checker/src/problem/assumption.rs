//! What a verdict takes for granted. Every report names these.

use std::any::{Any, type_name};
use std::sync::Arc;

use serde::Serialize;

use super::System;
use super::property::Predicate;
use crate::actor::Protocol;
use crate::data::Data;
use crate::ids::Id;

/// An ideal guard or a state bound, in words.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Assumption {
    pub name: &'static str,
    pub about: &'static str,
}

type GuardTest<P> = Arc<dyn Fn(&System<P>, Id, &dyn Any) -> bool + Send + Sync>;

/// A condition on the whole system that an action waits for, such as a perfect timer.
pub(crate) struct IdealGuard<P: Protocol> {
    pub assumption: Assumption,
    pub allows: GuardTest<P>,
}

impl<P: Protocol> IdealGuard<P> {
    pub fn new<T: Data>(
        assumption: Assumption,
        allows: impl Fn(&System<P>, Id, &T) -> bool + Send + Sync + 'static,
    ) -> Self {
        let name = assumption.name;
        let allows: GuardTest<P> = Arc::new(move |system, actor, option| {
            let option = option.downcast_ref().unwrap_or_else(|| {
                panic!("the ideal guard \"{name}\" takes options of type {}", type_name::<T>())
            });
            allows(system, actor, option)
        });
        Self { assumption, allows }
    }
}

impl<P: Protocol> Clone for IdealGuard<P> {
    fn clone(&self) -> Self {
        Self { assumption: self.assumption.clone(), allows: self.allows.clone() }
    }
}

/// The edge of a model whose own counters grow for ever. The search stays inside it.
pub(crate) struct StateBound<P: Protocol> {
    pub assumption: Assumption,
    pub contains: Predicate<P>,
}

impl<P: Protocol> Clone for StateBound<P> {
    fn clone(&self) -> Self {
        Self { assumption: self.assumption.clone(), contains: self.contains.clone() }
    }
}
