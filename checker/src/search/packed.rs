//! The packed engine. A state is a short array of handles, and each handler runs once per input.

mod parts;
mod tables;

use smallvec::SmallVec;

use super::engine::Expander;
use super::space::{Point, StepLabel};
use crate::ids::Id;
use crate::network::Fate;
use crate::problem::{Problem, PropertySet, System};
use crate::system::{Expense, Model, ModelError};
use parts::{ActorEntry, Effect, Move, Parts, QueueEntry, Sent};
use tables::Handle;

/// The ledger, then each actor, then each queue that is not empty, in the order of their channels.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct PackedState(SmallVec<[u32; 22]>);

const LEDGER: usize = 0;
const FIRST_ACTOR: usize = 1;

impl Clone for PackedState {
    #[inline]
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Point for PackedState {
    const FILTERS_REPEATS: bool = true;
}

/// Something for each actor or queue of a state.
type Few<T> = SmallVec<[T; 16]>;

pub(super) struct Packed<P: Problem> {
    parts: Parts<P>,
    first_queue: usize,
}

impl<P: Problem> Packed<P> {
    pub fn new(model: Model<P>) -> Self {
        Self { first_queue: FIRST_ACTOR + model.nodes + 1, parts: Parts::new(model) }
    }

    fn actors(&self, state: &PackedState) -> impl Iterator<Item = &ActorEntry<P>> {
        let words = &state.0[FIRST_ACTOR..self.first_queue];
        words.iter().map(|&word| &self.parts.actors[Handle::new(word)])
    }

    fn queues(&self, state: &PackedState) -> impl Iterator<Item = &QueueEntry<P>> {
        state.0[self.first_queue..].iter().map(|&word| &self.parts.queues[Handle::new(word)])
    }

    /// The actions that budgets and ideal guards allow, each with its actor's slot and the ledger
    /// that it leaves.
    #[inline]
    fn allowed_moves<'a>(
        &self,
        state: &PackedState,
        actors: &[&'a ActorEntry<P>],
        allowed: &mut SmallVec<[(u32, u32, &'a Move<P>); 32]>,
    ) -> Result<(), ModelError> {
        let ledger = Handle::new(state.0[LEDGER]);
        for (slot, actor) in (0..).zip(actors) {
            for offered in self.parts.moves(actor)? {
                let action = &offered.action;
                let Some(left) = self.parts.after_expense(ledger, action.expense) else { continue };
                if !action.is_guarded()
                    || self.view(state, |now| self.model().allows(now, actor.id(), action))?
                {
                    allowed.push((slot, left.0, offered));
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn apply(&self, state: &mut PackedState, slot: usize, effect: &Effect<P>) -> PropertySet {
        state.0[FIRST_ACTOR + slot] = effect.actor.0;
        effect.sent.iter().for_each(|sent| self.post(state, sent));
        effect.marks
    }

    /// It depends on the whole state, so no memo can hold it.
    fn take_snapshot(&self, state: &mut PackedState) -> Result<(), ModelError> {
        let nodes = self.view(state, |system| self.model().snapshot(system))?;
        for (index, node) in nodes.into_iter().enumerate() {
            state.0[FIRST_ACTOR + index] = self.parts.actor(Id::node(index), node).0;
        }
        Ok(())
    }

    #[inline]
    fn post(&self, state: &mut PackedState, sent: &Sent<P>) {
        let place = self.queues(state).enumerate().find(|(_, at)| at.channel >= sent.channel);
        match place {
            Some((position, queue)) if queue.channel == sent.channel => {
                state.0[self.first_queue + position] = self.parts.after_push(queue, sent).0;
            }
            Some((position, _)) => state.0.insert(self.first_queue + position, sent.alone.0),
            None => state.0.push(sent.alone.0),
        }
    }
}

impl<P: Problem> Expander for Packed<P> {
    type Problem = P;
    type State = PackedState;

    fn model(&self) -> &Model<P> {
        &self.parts.model
    }

    fn starts(&self) -> Vec<PackedState> {
        let starts = self.model().starts.iter().map(|start| {
            let ledger = self.parts.ledger(start.state.ledger.clone()).0;
            let actors = (Id::actors(self.model().nodes).zip(&start.state.actors))
                .map(|(id, local)| self.parts.actor(id, local.clone()).0);
            PackedState([ledger].into_iter().chain(actors).collect())
        });
        starts.collect()
    }

    #[inline]
    fn view<R>(&self, state: &PackedState, look: impl FnOnce(&System<P>) -> R) -> R {
        let actors: Few<_> = self.actors(state).map(ActorEntry::local).collect();
        let queues: Few<_> = self.queues(state).map(|entry| &*entry.queue).collect();
        look(&System {
            bounds: &self.model().outline.settings.bounds,
            left: self.parts.ledgers[Handle::new(state.0[LEDGER])].ledger.of_bounds(),
            actors: &actors,
            queues: &queues,
        })
    }

    #[inline]
    fn expand(
        &self,
        state: &PackedState,
        mut visit: impl FnMut(Option<StepLabel>, Result<(PropertySet, &PackedState), &ModelError>),
    ) -> Result<(), ModelError> {
        let actors: Few<_> = self.actors(state).collect();
        let mut allowed = SmallVec::new();
        self.allowed_moves(state, &actors, &mut allowed)?;
        for &(slot, ledger, chosen) in &allowed {
            let Some(effect) = self.parts.act(actors[slot as usize], chosen) else { continue };
            let mut next = state.clone();
            next.0[LEDGER] = ledger;
            let marks = effect.as_ref().map(|effect| self.apply(&mut next, slot as usize, effect));
            if marks.is_ok()
                && self.model().takes_snapshot(chosen.action.expense)
                && let Err(error) = self.take_snapshot(&mut next)
            {
                visit(chosen.label, Err(&error));
                continue;
            }
            visit(chosen.label, marks.map(|marks| (marks, &next)));
        }
        for fate in Fate::ALL {
            let ledger = Handle::new(state.0[LEDGER]);
            let Some(ledger) = self.parts.after_expense(ledger, Expense::of_fate(fate)) else {
                continue;
            };
            for (word, queue) in (self.first_queue..).zip(self.queues(state)) {
                let heads = self.parts.heads(queue).iter();
                for head in heads.filter(|head| fate == Fate::Deliver || head.is_fragile) {
                    let mut next = state.clone();
                    next.0[LEDGER] = ledger.0;
                    match self.parts.after_fate(queue, head, fate) {
                        Some(rest) => next.0[word] = rest.0,
                        None => drop(next.0.remove(word)),
                    }
                    if fate == Fate::Deliver {
                        let slot = head.receiver_slot;
                        let effect = self.parts.deliver(actors[slot], head).as_ref();
                        let marks = effect.map(|effect| self.apply(&mut next, slot, effect));
                        visit(Some(head.label()), marks.map(|marks| (marks, &next)));
                    } else {
                        if let (Fate::Lose, Some(remains)) = (fate, &head.remains) {
                            self.post(&mut next, remains);
                        }
                        visit(None, Ok((PropertySet::NONE, &next)));
                    }
                }
            }
        }
        Ok(())
    }
}
