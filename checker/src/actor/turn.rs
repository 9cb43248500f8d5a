//! The record of one run of one handler. Embedded protocols share their embedder's.

use std::any::Any;
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::{Bound, Lane};
use crate::data::{Data, Description};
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
}

/// An action that an actor's state enables.
pub(crate) struct Offer {
    pub choice: Choice,
    /// Whether its words name their own subject.
    pub has_subject: bool,
    pub fairness: Fairness,
    pub gate: Gate,
    /// The option, for an ideal guard to look at.
    pub option: Arc<dyn Any + Send + Sync>,
}

/// Why the handler is running, which decides what its choice points answer.
pub(crate) enum Mode {
    Receiving,
    /// Each action is kept under its words, which are its identity in traces and for fairness.
    Listing(IndexMap<String, Offer, FixedState>),
    Taking(Choice),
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
    pub marks: Vec<Mark>,
    /// `None` unless someone will read the step.
    pub clauses: Option<Vec<Clause>>,
    pub(super) sends: usize,
    /// Applies to the next choice point.
    pub(super) gate: Gate,
    points: usize,
}

impl Turn {
    pub fn new(me: Id, nodes: usize, mode: Mode, narrate: bool) -> Self {
        let clauses = narrate.then(Vec::new);
        Self { me, nodes, mode, marks: vec![], clauses, sends: 0, gate: Gate::default(), points: 0 }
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
            Mode::Taking(_) => None,
            Mode::Listing(offers) => {
                for (option, value) in options.into_iter().enumerate() {
                    let words = fill(template, value.describe());
                    if let Some(twin) = offers.get(&words) {
                        let repeated = twin.choice.point == point
                            && twin.option.downcast_ref() == Some(&value);
                        assert!(repeated, "two different actions both read \"{words}\"");
                        continue;
                    }
                    offers.insert(
                        words,
                        Offer {
                            choice: Choice { point, option },
                            has_subject: template.starts_with("{}"),
                            fairness,
                            gate,
                            option: Arc::new(value),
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
