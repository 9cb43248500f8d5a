//! How a trace names a step: in the model's own words, never by an index.

use std::fmt;

use crate::actor::Lane;
use crate::data::Data;
use crate::ids::Id;
use crate::network::Fate;
use crate::system::Step;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum StepName {
    /// There is no actor if the words name their own subject.
    Act {
        actor: Option<Id>,
        words: String,
    },
    Carry {
        fate: Fate,
        message: String,
        from: Id,
        to: Id,
        lane: Lane,
    },
}

impl StepName {
    pub fn of<M: Data>(step: &Step<M>) -> Self {
        match step {
            Step::Act { actor, words, has_subject } => {
                Self::Act { actor: (!has_subject).then_some(*actor), words: words.clone() }
            }
            Step::Carry { fate, envelope } => Self::Carry {
                fate: *fate,
                message: envelope.msg.describe().to_string(),
                from: envelope.from,
                to: envelope.to,
                lane: envelope.lane,
            },
        }
    }
}

impl fmt::Display for StepName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Act { actor: Some(actor), words } => write!(f, "{actor} {words}"),
            Self::Act { actor: None, words } => f.write_str(words),
            Self::Carry { fate, message, from, to, lane } => {
                match fate {
                    Fate::Deliver => write!(f, "{to} receives {message} from {from}")?,
                    Fate::Lose => write!(f, "the network loses {message} from {from} to {to}")?,
                    Fate::Duplicate => {
                        write!(f, "the network duplicates {message} from {from} to {to}")?;
                    }
                }
                match lane {
                    Lane::Main => Ok(()),
                    Lane::Second => f.write_str(" on the second lane"),
                }
            }
        }
    }
}
