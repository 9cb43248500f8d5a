//! One bit, on a node, a token or a message.

use sexton_checker::data;

#[data]
#[derive(Copy, Default)]
pub enum Colour {
    #[default]
    #[say("white")]
    White,
    #[say("black")]
    Black,
}

impl Colour {
    pub fn other(self) -> Self {
        match self {
            Self::White => Self::Black,
            Self::Black => Self::White,
        }
    }
}
