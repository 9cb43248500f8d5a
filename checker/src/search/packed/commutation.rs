//! Checking that a model does the same whatever its nodes are called.
//!
//! A memo entry is checked against every renaming before a search first uses it, and that vouches
//! for its images too. What sees the whole system has no memo, so it is checked state by state.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use smallvec::SmallVec;

use super::group::{Element, Group};
use super::orbit::Family;
use super::parts::{ActorEntry, Effect, MessageEntry, Move};
use super::symmetry::{Actors, Messages};
use super::tables::Handle;
use super::{Packed, PackedState};
use crate::data::Data;
use crate::network::Network;
use crate::problem::{Problem, System};
use crate::search::engine::{Expander, Trust};
use crate::system::ModelError;

/// What is promised to be symmetric is still checked, at about this share of what it would cost.
const SPOT_CHECK_SHARE: u64 = 32;

/// Whether something has been checked. Whoever sees it set also sees any refutation that came of it.
#[derive(Default)]
pub(super) struct Checked(AtomicBool);

impl Checked {
    #[inline]
    pub fn is_done(&self) -> bool {
        self.0.load(Acquire)
    }

    fn set(&self) {
        self.0.store(true, Release);
    }
}

type ActorHandle<P> = Handle<ActorEntry<P>>;

impl<P: Problem> Packed<P> {
    fn actor_image(
        &self,
        group: &Group,
        actor: ActorHandle<P>,
        element: Element,
    ) -> &ActorEntry<P> {
        &self.parts.actors[Handle::new(Actors(&self.parts).image(group, actor.0, element))]
    }

    /// The action of the renamed actor that answers to `chosen`.
    fn twin<'a>(
        &self,
        group: &Group,
        image: &'a ActorEntry<P>,
        chosen: &Move<P>,
        element: Element,
    ) -> Option<&'a Move<P>> {
        let option = chosen.action.option.rename(group.renaming(element));
        let mut moves = self.parts.moves(image).ok()?.iter();
        moves.find(|other| other.action.is_like(&chosen.action) && other.action.option == option)
    }

    /// Each image of the actor must offer the images of its actions, on the same terms, and no more.
    #[cold]
    pub(super) fn check_moves(&self, group: &Group, actor: ActorHandle<P>, moves: &[Move<P>]) {
        let own = &self.parts.actors[actor];
        for element in group.elements() {
            let image = self.actor_image(group, actor, element);
            let read = |it: &ActorEntry<P>| self.model().read(it.id(), it.local()).ok();
            if read(own).rename(group.renaming(element)) != read(image) {
                self.parts
                    .refute(|| format!("what {} holds depends on the nodes' names", own.id()));
            }
            let lacking = moves.iter().any(|it| self.twin(group, image, it, element).is_none());
            if lacking || !self.parts.moves(image).is_ok_and(|it| it.len() == moves.len()) {
                self.parts
                    .refute(|| format!("what {} can do depends on the nodes' names", own.id()));
            }
        }
        group.elements().for_each(|it| self.actor_image(group, actor, it).has_checked_moves.set());
    }

    /// `effect` is `None` if the action does nothing.
    #[cold]
    pub(super) fn check_action(
        &self,
        group: &Group,
        actor: ActorHandle<P>,
        chosen: &Move<P>,
        effect: Option<&Effect<P>>,
    ) {
        let mut twins = Vec::new();
        for element in group.elements() {
            let image = self.actor_image(group, actor, element);
            let twin = self.twin(group, image, chosen, element);
            let commutes = match (effect, twin.map(|twin| self.parts.act(image, twin))) {
                (Some(effect), Some(Some(Ok(other)))) => {
                    self.is_image(group, effect, other, element)
                }
                (None, Some(None)) => true,
                _ => false,
            };
            if !commutes {
                let (id, words) = (self.parts.actors[actor].id(), &chosen.action.words);
                self.parts
                    .refute(|| format!("the step \"{id} {words}\" depends on the nodes' names"));
            }
            twins.extend(twin);
        }
        twins.into_iter().for_each(|twin| twin.checked.set());
    }

    #[cold]
    pub(super) fn check_delivery(
        &self,
        group: &Group,
        actor: ActorHandle<P>,
        message: Handle<MessageEntry<P>>,
        effect: &Effect<P>,
    ) {
        let mut twins = Vec::new();
        for element in group.elements() {
            let renamed = Handle::new(Messages(&self.parts).image(group, message.0, element));
            match self.parts.deliver(self.actor_image(group, actor, element), renamed) {
                Ok(other) if self.is_image(group, effect, other, element) => twins.push(other),
                _ => self.parts.refute(|| {
                    let envelope = &self.parts.messages[message].envelope;
                    let (to, words) = (envelope.to, envelope.msg.describe());
                    format!("what {to} does with {words} depends on the nodes' names")
                }),
            }
        }
        twins.into_iter().for_each(|twin| twin.checked.set());
    }

    /// The order of sending counts only within a channel that keeps it.
    fn is_image(
        &self,
        group: &Group,
        effect: &Effect<P>,
        other: &Effect<P>,
        element: Element,
    ) -> bool {
        let (parts, network) = (&self.parts, self.model().network());
        let as_queued = |messages: &mut dyn Iterator<Item = u32>| {
            let mut queued: SmallVec<[_; 8]> = messages.collect();
            queued.sort_by_key(|&it| {
                let channel = network.channel(&parts.messages[Handle::new(it)].envelope);
                (channel, if network == Network::Unordered { it } else { 0 })
            });
            queued
        };
        let image = |it: Handle<MessageEntry<P>>| Messages(parts).image(group, it.0, element);
        let is_treated_alike = |it: Handle<MessageEntry<P>>| {
            let [own, other] =
                [it, Handle::new(image(it))].map(|it| &parts.messages[it].envelope.msg);
            let faults = |msg| (P::is_workload(msg), P::remembers_loss(msg));
            let read = |msg| self.model().read_message(msg).ok();
            faults(own) == faults(other) && read(own).rename(group.renaming(element)) == read(other)
        };
        Actors(parts).image(group, effect.actor.0, element) == other.actor.0
            && effect.marks == other.marks
            && effect.sent.iter().all(|it| is_treated_alike(it.message))
            && as_queued(&mut effect.sent.iter().map(|it| image(it.message)))
                == as_queued(&mut other.sent.iter().map(|it| it.message.0))
    }

    /// `look` must give `seen` for each image of the state too.
    pub(super) fn check_images<R: PartialEq>(
        &self,
        group: &Group,
        state: &PackedState,
        trust: Trust,
        seen: &R,
        look: impl Fn(&System<P>) -> Result<R, ModelError>,
    ) -> bool {
        let is_spot = state.fingerprint.0.is_multiple_of(SPOT_CHECK_SHARE * group.order() as u64);
        let agrees =
            |it| self.view(&self.image(group, state, it), &look).is_ok_and(|it| it == *seen);
        (trust == Trust::Promised && !is_spot) || group.others().all(agrees)
    }

    #[cold]
    pub(super) fn check_guard(
        &self,
        group: &Group,
        state: &PackedState,
        actor: &ActorEntry<P>,
        chosen: &Move<P>,
        allows: bool,
    ) {
        for element in group.others() {
            let renaming = group.renaming(element);
            let (id, option) = (renaming.apply(actor.id()), chosen.action.option.rename(renaming));
            let ask = |system: &System<P>| self.model().allows(system, id, &chosen.action, &option);
            if !self.view(&self.image(group, state, element), ask).is_ok_and(|it| it == allows) {
                self.parts.refute(|| "an ideal guard depends on the nodes' names".into());
            }
        }
    }

    #[cold]
    pub(super) fn check_snapshot(&self, group: &Group, before: &PackedState, after: &PackedState) {
        for element in group.others() {
            let other = self.with_snapshot(&self.image(group, before, element));
            if !other.is_ok_and(|it| it.words == self.image(group, after, element).words) {
                self.parts.refute(|| "what falls due depends on the nodes' names".into());
            }
        }
    }
}
