//! The packed engine. A state is a short array of handles, and each handler runs once per input.

mod commutation;
mod group;
mod loops;
mod orbit;
mod parts;
mod symmetry;
mod tables;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use smallvec::SmallVec;

use super::Watch;
use super::engine::{Expander, Trust};
use super::report::Reduction;
use super::space::{Fingerprint, Point, StepLabel};
use crate::ids::Id;
use crate::network::Fate;
use crate::problem::{Problem, PropertySet, System};
use crate::system::{Expense, Model, ModelError};
use group::Group;
use parts::{ActorEntry, Effect, Move, Parts, QueueEntry, Sent};
use tables::Handle;

pub(super) struct PackedState {
    /// The ledger, then each actor, then each queue that is not empty, in the order of their channels.
    words: SmallVec<[u32; 18]>,
    fingerprint: Fingerprint,
    multiplicity: u32,
}

const LEDGER: usize = 0;
const FIRST_ACTOR: usize = 1;

impl Clone for PackedState {
    #[inline]
    fn clone(&self) -> Self {
        Self { words: SmallVec::from_slice(&self.words), ..*self }
    }
}

impl PartialEq for PackedState {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl Hash for PackedState {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.fingerprint.hash(hasher);
    }
}

impl Point for PackedState {
    const FILTERS_REPEATS: bool = true;

    #[inline]
    fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    #[inline]
    fn multiplicity(&self) -> u32 {
        self.multiplicity
    }
}

/// Something for each actor or queue of a state.
type Few<T> = SmallVec<[T; 16]>;

pub(super) struct Packed<P: Problem> {
    parts: Arc<Parts<P>>,
    first_queue: usize,
    symmetry: Option<Group>,
}

impl<P: Problem> Packed<P> {
    pub fn new(model: Model<P>, reduces: bool) -> Self {
        let (first_queue, parts) = (FIRST_ACTOR + model.nodes + 1, Arc::new(Parts::new(model)));
        Self {
            first_queue,
            symmetry: reduces.then(|| symmetry::group_of(&parts.model)).flatten(),
            parts,
        }
    }

    /// Gives a state its fingerprint, once its words are settled.
    #[inline]
    fn seal<'a>(&self, state: &'a mut PackedState) -> &'a PackedState {
        (state.fingerprint, state.multiplicity) = match &self.symmetry {
            None => (Fingerprint::of(&&state.words[..]), 1),
            Some(group) => self.class(group, &state.words),
        };
        state
    }

    fn actors(&self, state: &PackedState) -> impl Iterator<Item = &ActorEntry<P>> {
        let words = &state.words[FIRST_ACTOR..self.first_queue];
        words.iter().map(|&word| &self.parts.actors[Handle::new(word)])
    }

    fn queues(&self, state: &PackedState) -> impl Iterator<Item = &QueueEntry<P>> {
        state.words[self.first_queue..].iter().map(|&word| &self.parts.queues[Handle::new(word)])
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
        let ledger = Handle::new(state.words[LEDGER]);
        for (slot, actor) in (0..).zip(actors) {
            let moves = self.parts.moves(actor)?;
            if let Some(group) =
                self.symmetry.as_ref().filter(|_| !actor.has_checked_moves.is_done())
            {
                self.check_moves(group, Self::actor_at(state, slot as usize), moves);
            }
            for offered in moves {
                let action = &offered.action;
                let Some(left) = self.parts.after_expense(ledger, action.expense) else { continue };
                if !action.is_guarded() || self.guard_allows(state, actor, offered)? {
                    allowed.push((slot, left.0, offered));
                }
            }
        }
        Ok(())
    }

    fn guard_allows(
        &self,
        state: &PackedState,
        actor: &ActorEntry<P>,
        offered: &Move<P>,
    ) -> Result<bool, ModelError> {
        let action = &offered.action;
        let allows =
            self.view(state, |now| self.model().allows(now, actor.id(), action, &action.option))?;
        self.symmetry.iter().for_each(|it| self.check_guard(it, state, actor, offered, allows));
        Ok(allows)
    }

    #[inline]
    fn actor_at(state: &PackedState, slot: usize) -> Handle<ActorEntry<P>> {
        Handle::new(state.words[FIRST_ACTOR + slot])
    }

    #[inline]
    fn apply(&self, state: &mut PackedState, slot: usize, effect: &Effect<P>) -> PropertySet {
        state.words[FIRST_ACTOR + slot] = effect.actor.0;
        effect.sent.iter().for_each(|sent| self.post(state, sent));
        effect.marks
    }

    /// It depends on the whole state, so no memo can hold it.
    fn with_snapshot(&self, state: &PackedState) -> Result<PackedState, ModelError> {
        let (nodes, mut noted) =
            (self.view(state, |system| self.model().snapshot(system))?, state.clone());
        for (index, node) in nodes.into_iter().enumerate() {
            noted.words[FIRST_ACTOR + index] = self.parts.actor(Id::node(index), node).0;
        }
        Ok(noted)
    }

    #[inline]
    fn post(&self, state: &mut PackedState, sent: &Sent<P>) {
        let place = self.queues(state).enumerate().find(|(_, at)| at.channel >= sent.channel);
        match place {
            Some((position, queue)) if queue.channel == sent.channel => {
                state.words[self.first_queue + position] = self.parts.after_push(queue, sent).0;
            }
            Some((position, _)) => state.words.insert(self.first_queue + position, sent.alone.0),
            None => state.words.push(sent.alone.0),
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
            let words = [ledger].into_iter().chain(actors).collect();
            self.seal(&mut PackedState { words, fingerprint: Fingerprint(0), multiplicity: 1 })
                .clone()
        });
        starts.collect()
    }

    #[inline]
    fn view<R>(&self, state: &PackedState, look: impl FnOnce(&System<P>) -> R) -> R {
        let actors: Few<_> = self.actors(state).map(ActorEntry::local).collect();
        let queues: Few<_> = self.queues(state).map(|entry| &*entry.queue).collect();
        look(&System {
            bounds: &self.model().outline.settings.bounds,
            left: self.parts.ledgers[Handle::new(state.words[LEDGER])].ledger.of_bounds(),
            actors: &actors,
            queues: &queues,
        })
    }

    #[inline]
    fn judge<R: PartialEq>(
        &self,
        state: &PackedState,
        trust: Trust,
        look: impl Fn(&System<P>) -> Result<R, ModelError>,
    ) -> Result<R, ModelError> {
        let seen = self.view(state, &look)?;
        if let Some(group) = &self.symmetry
            && !self.check_images(group, state, trust, &seen, look)
        {
            self.parts.refute(|| "a property or a state bound depends on the nodes' names".into());
        }
        Ok(seen)
    }

    fn reduction(&self) -> Option<Reduction> {
        self.symmetry.as_ref().map(|it| match self.parts.asymmetry.get() {
            None => Reduction::On { alike: it.classes.clone() },
            Some(why) => Reduction::Abandoned { why: why.clone() },
        })
    }

    #[inline]
    fn is_refuted(&self) -> bool {
        self.symmetry.is_some() && self.parts.asymmetry.get().is_some()
    }

    fn unreduced(&self) -> Option<Self> {
        let Self { parts, first_queue, .. } = self;
        Some(Self { parts: parts.clone(), first_queue: *first_queue, symmetry: None })
    }

    fn may_loop(&self, watch: &Watch) -> bool {
        loops::may_loop(&self.parts, watch)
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
            let slot = slot as usize;
            let effect = match self.parts.act(actors[slot], chosen).map(Result::as_ref).transpose()
            {
                Ok(effect) => effect,
                Err(error) => {
                    visit(chosen.label, Err(error));
                    continue;
                }
            };
            if let Some(group) = self.symmetry.as_ref().filter(|_| !chosen.checked.is_done()) {
                self.check_action(group, Self::actor_at(state, slot), chosen, effect);
            }
            let Some(effect) = effect else { continue };
            let mut next = state.clone();
            next.words[LEDGER] = ledger;
            let marks = self.apply(&mut next, slot, effect);
            if !self.model().takes_snapshot(chosen.action.expense) {
                visit(chosen.label, Ok((marks, self.seal(&mut next))));
                continue;
            }
            match self.with_snapshot(&next) {
                Ok(mut noted) => {
                    self.symmetry.iter().for_each(|it| self.check_snapshot(it, &next, &noted));
                    visit(chosen.label, Ok((marks, self.seal(&mut noted))));
                }
                Err(error) => visit(chosen.label, Err(&error)),
            }
        }
        for fate in Fate::ALL {
            let ledger = Handle::new(state.words[LEDGER]);
            let Some(ledger) = self.parts.after_expense(ledger, Expense::of_fate(fate)) else {
                continue;
            };
            for (word, queue) in (self.first_queue..).zip(self.queues(state)) {
                let heads = self.parts.heads(queue).iter();
                for head in heads.filter(|head| fate == Fate::Deliver || head.is_fragile) {
                    let mut next = state.clone();
                    next.words[LEDGER] = ledger.0;
                    match self.parts.after_fate(queue, head, fate) {
                        Some(rest) => next.words[word] = rest.0,
                        None => drop(next.words.remove(word)),
                    }
                    if fate == Fate::Deliver {
                        let slot = head.receiver_slot;
                        let effect = self.parts.deliver(actors[slot], head.message).as_ref();
                        if let (Some(group), Ok(effect)) = (&self.symmetry, effect)
                            && !effect.checked.is_done()
                        {
                            self.check_delivery(
                                group,
                                Self::actor_at(state, slot),
                                head.message,
                                effect,
                            );
                        }
                        let marks = effect.map(|effect| self.apply(&mut next, slot, effect));
                        visit(Some(head.label()), marks.map(|marks| (marks, self.seal(&mut next))));
                    } else {
                        if let (Fate::Lose, Some(remains)) = (fate, &head.remains) {
                            self.post(&mut next, remains);
                        }
                        visit(None, Ok((PropertySet::NONE, self.seal(&mut next))));
                    }
                }
            }
        }
        Ok(())
    }
}
