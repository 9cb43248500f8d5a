//! The error that bad usage or bad input gets.

use std::fmt;

use crate::words::{nearest, quoted};

/// A request that cannot be carried out. Its text names the cause.
///
/// A violated property is no error: it is a [`Verdict`](crate::Verdict).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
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
        Self(format!("unknown {kind} {}; {advice}", quoted(word)))
    }

    /// Says where the error arose.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
