//! The owner's set of clients, with RMI's sequence numbers where calls have them.

use std::collections::{BTreeMap, BTreeSet};

use sexton_checker::{Id, Obj, data};

use super::Strength;
use crate::listing::{Hold, Number};

#[data]
#[derive(Default)]
pub struct Clients {
    permanent: BTreeSet<Hold>,
    last_number: BTreeMap<Hold, Number>,
    /// Those whose number outlives a clean call.
    kept: BTreeSet<Hold>,
}

impl Clients {
    /// One of the clients of `x`.
    pub fn of(&self, x: Obj) -> Option<Id> {
        self.permanent.iter().find(|hold| hold.x == x).map(|hold| hold.holder)
    }

    /// A dirty call counts unless the owner has seen its number, or a higher one.
    pub fn dirty(&mut self, hold: Hold, number: Number) {
        if self.last_number.get(&hold) < Some(&number) {
            self.permanent.insert(hold);
            if number != Number::Unnumbered {
                self.last_number.insert(hold, number);
            }
        }
    }

    /// A numbered clean call counts only if the client has an entry with no higher number. A strong
    /// one leaves its number behind.
    pub fn clean(&mut self, hold: Hold, number: Number, strength: Strength, keeps_all: bool) {
        let counts = match self.last_number.get(&hold) {
            Some(&last) => last <= number,
            None => number == Number::Unnumbered || keeps_all,
        };
        if !counts {
            return;
        }
        self.permanent.remove(&hold);
        if strength == Strength::Strong || keeps_all {
            self.last_number.insert(hold, number);
            self.kept.insert(hold);
        } else if !self.kept.contains(&hold) {
            self.last_number.remove(&hold);
        }
    }

    pub fn expire(&mut self, client: Id) {
        self.permanent.retain(|hold| hold.holder != client);
        self.last_number.retain(|hold, _| hold.holder != client);
        self.kept.retain(|hold| hold.holder != client);
    }
}
