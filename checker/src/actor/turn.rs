//! The record of one run of one handler. Embedded protocols share their embedder's.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::{Bound, Lane, Milestone};
use crate::data::{AnyData, Data, Description};
use crate::ids::Id;

/// Whether an action has to happen if it stays enabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fairness {
    Must,
    May,
}

/// One option of one choice point, both counted in the order that the handler meets them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Choice {
    pub point: usize,
    pub option: usize,
}

/// What must allow an action, beyond its own actor's state.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gate {
    pub budget: Option<Bound>,
    pub guard: Option<&'static str>,
    /// In a simulation, the mean wait before it happens, in delays of a message.
    pub wait: Option<u32>,
}

/// An action that an actor's state enables.
pub(crate) struct Offer {
    pub choice: Choice,
    /// Whether its words name their own subject.
    pub has_subject: bool,
    pub fairness: Fairness,
    pub gate: Gate,
    /// The option, for an ideal guard to look at.
    pub option: AnyData,
}

/// What the actions of one choice point have in common: their words, before an option fills them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ActionKind(u64);

/// A choice point that has options, counted and not listed.
pub(crate) struct ChoicePoint {
    pub position: usize,
    pub kind: ActionKind,
    pub options: usize,
    pub fairness: Fairness,
    pub gate: Gate,
    /// Whether it belongs to the problem, and not to a protocol that is embedded in it.
    pub is_workload: bool,
}

/// An action that was taken without being listed.
#[derive(Clone, PartialEq)]
pub(crate) struct Taken {
    pub template: Arc<str>,
    pub option: AnyData,
}

/// The action to take, in a state whose actions are not listed.
pub(crate) enum Aim {
    At(Choice),
    /// The same as one that was taken in another run.
    Like(Taken),
}

impl Taken {
    pub fn words(&self) -> String {
        fill(&self.template, self.option.describe())
    }

    pub fn has_subject(&self) -> bool {
        names_its_subject(&self.template)
    }
}

fn names_its_subject(template: &str) -> bool {
    template.starts_with("{}")
}

/// Why the handler is running, which decides what its choice points answer.
pub(crate) enum Mode {
    Receiving,
    /// Each action is kept under its words, which are its identity in traces and for fairness.
    Listing(IndexMap<String, Offer, FixedState>),
    Taking(Choice),
    Counting(Vec<ChoicePoint>),
    Aiming(Aim),
    /// What `Aiming` turns into, once it has hit.
    Hit(Taken, Gate),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MarkKind {
    Requirement,
    Witness,
}

/// A handler's mention of a property. It fires if a requirement fails or a witness is reached.
pub(crate) struct Mark {
    pub kind: MarkKind,
    pub name: &'static str,
    pub fired: bool,
}

/// A part of a step's sentence.
pub(crate) enum Clause {
    /// The sending of the step's n-th message.
    Sent(usize),
    Words(String),
}

#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub to: Id,
    pub lane: Lane,
}

pub(crate) struct Turn {
    pub me: Id,
    pub nodes: usize,
    pub mode: Mode,
    /// The crashed nodes that the actor has been told of.
    pub heard: BTreeSet<Id>,
    pub marks: Vec<Mark>,
    /// `None` unless someone will read the step.
    pub clauses: Option<Vec<Clause>>,
    /// `None` outside a simulation.
    pub milestones: Option<Vec<Milestone>>,
    pub(super) is_embedded: bool,
    pub(super) sends: usize,
    /// Applies to the next choice point.
    pub(super) gate: Gate,
    points: usize,
}

impl Turn {
    pub fn new(me: Id, nodes: usize, mode: Mode, narrate: bool) -> Self {
        let clauses = narrate.then(Vec::new);
        Self {
            me,
            nodes,
            mode,
            heard: BTreeSet::new(),
            marks: vec![],
            clauses,
            milestones: None,
            is_embedded: false,
            sends: 0,
            gate: Gate::default(),
            points: 0,
        }
    }

    pub(super) fn narrate(&mut self, clause: impl FnOnce() -> Clause) {
        if let Some(clauses) = &mut self.clauses {
            clauses.push(clause());
        }
    }

    /// A choice point. Returns the option that this run is to take, if it is one of these.
    pub(super) fn choose<T: Data>(
        &mut self,
        fairness: Fairness,
        template: &str,
        options: impl IntoIterator<Item = T>,
    ) -> Option<T> {
        let (point, gate) = (self.points, std::mem::take(&mut self.gate));
        self.points += 1;
        match &mut self.mode {
            Mode::Receiving => panic!(
                "the choice point \"{template}\" is in a message handler; \
                 it belongs in `node_acts` or `host_acts`"
            ),
            Mode::Taking(choice) if choice.point == point => options.into_iter().nth(choice.option),
            Mode::Taking(_) | Mode::Hit(..) => None,
            Mode::Counting(points) => {
                let options = options.into_iter();
                let options = match options.size_hint() {
                    (least, Some(most)) if least == most => least,
                    _ => options.count(),
                };
                points.extend((options > 0).then(|| ChoicePoint {
                    position: point,
                    kind: ActionKind(FixedState::default().hash_one(template)),
                    options,
                    fairness,
                    gate,
                    is_workload: !self.is_embedded,
                }));
                None
            }
            Mode::Aiming(aim) => {
                let value = match aim {
                    Aim::At(choice) if choice.point == point => {
                        options.into_iter().nth(choice.option)
                    }
                    Aim::Like(taken) if *taken.template == *template => {
                        options.into_iter().find(|value| taken.option.is(value))
                    }
                    _ => None,
                }?;
                let taken =
                    Taken { template: template.into(), option: AnyData::new(value.clone()) };
                self.mode = Mode::Hit(taken, gate);
                Some(value)
            }
            Mode::Listing(offers) => {
                for (option, value) in options.into_iter().enumerate() {
                    let words = fill(template, value.describe());
                    if let Some(twin) = offers.get(&words) {
                        let repeated = twin.choice.point == point && twin.option.is(&value);
                        assert!(repeated, "two different actions both read \"{words}\"");
                        continue;
                    }
                    offers.insert(
                        words,
                        Offer {
                            choice: Choice { point, option },
                            has_subject: names_its_subject(template),
                            fairness,
                            gate,
                            option: AnyData::new(value),
                        },
                    );
                }
                None
            }
        }
    }
}

/// Puts an option in place of `{}`, or a tuple's members in place of several.
pub(crate) fn fill(template: &str, option: Description) -> String {
    let values = match option {
        Description::Tuple(members) if template.matches("{}").count() == members.len() => members,
        whole => vec![whole],
    };
    let mut values = values.iter();
    let mut pieces = template.split("{}");
    let mut words = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        words.extend(values.next().map(Description::to_string));
        words += piece;
    }
    words
}
