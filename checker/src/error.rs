//! The error that bad usage or bad input gets.

use std::fmt;

use crate::words::{nearest, quoted};

/// A request that cannot be carried out. Its text names the cause.
///
/// A violated property is no error: it is a [`Verdict`](crate::Verdict).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    pub(crate) culprit: Option<Culprit>,
}

/// The part of a request that an error is about. In a trace file, it has a line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Culprit {
    Field(String),
    Bound(String),
    /// Counted from 0.
    Step(usize),
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), culprit: None }
    }

    /// `word` is not a valid `kind` of name. Offers the nearest that is.
    pub(crate) fn unknown<'a>(
        kind: &str,
        word: &str,
        valid: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let advice = match nearest(word, valid) {
            Some(name) => format!("did you mean {}?", quoted(name)),
            None => "there are none".into(),
        };
        Self::new(format!("unknown {kind} {}; {advice}", quoted(word)))
    }

    /// Says where the error arose.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self::new(format!("{place}: {}", self.message))
    }

    pub(crate) fn blaming(self, culprit: Culprit) -> Self {
        Self { culprit: Some(culprit), ..self }
    }

    pub(crate) fn in_field(self, name: &str) -> Self {
        self.blaming(Culprit::Field(name.into()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
