//! The models as one would write them for stateright alone: each is an `ActorModel`.

mod basic_rc;
mod wtc;

use std::fmt::Debug;
use std::hash::Hash;

use stateright::actor::{Actor, Out, model_timeout};
use stateright::{Checker, CheckerBuilder};

use crate::model::Model;

/// Checks safety, and returns the number of states. Panics at a violation.
pub fn check(model: Model) -> usize {
    match model {
        Model::Wtc(size) => wtc::check(size),
        Model::BasicRc(size) => basic_rc::check(size),
    }
}

fn count_states<M>(builder: CheckerBuilder<M>) -> usize
where
    M: stateright::Model + Send + Sync + 'static,
    M::State: Clone + Debug + Hash + PartialEq + Send + Sync,
    M::Action: Clone + Debug + PartialEq + Send + Sync,
{
    let checker = builder.threads(1).spawn_dfs().join();
    checker.assert_properties();
    checker.unique_state_count()
}

/// An actor has no spontaneous actions, so timers stand in for them. They add no states as long as
/// each is set exactly when the actor's state enables its action.
fn offer<A: Actor>(action: A::Timer, enabled: bool, out: &mut Out<A>) {
    match enabled {
        true => out.set_timer(action, model_timeout()),
        false => out.cancel_timer(action),
    }
}
