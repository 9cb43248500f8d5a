//! What the protocols that list an object's holders have in common.

use sexton_checker::{Id, Obj, data};

/// A node that has, or is about to have, a reference.
#[data]
#[derive(Copy)]
#[say("{holder} for {x}")]
pub struct Hold {
    pub x: Obj,
    pub holder: Id,
}

/// A sequence number, in the variants that have them. A later one is higher.
#[data]
#[derive(Copy)]
pub enum Number {
    #[say("")]
    Unnumbered,
    #[say(" (number {0})")]
    Of(u32),
}

/// Tells apart the references that one node has sent.
#[data]
#[derive(Copy)]
#[say("ticket {0}")]
pub struct Ticket(pub u32);
