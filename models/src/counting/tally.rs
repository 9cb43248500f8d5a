//! A number for each object.

use std::collections::BTreeMap;

use sexton_checker::{Obj, data};

/// It keeps no zeros, which would tell equal states apart. A broken variant can take a number
/// below zero.
#[data]
#[derive(Default)]
pub struct Tally(BTreeMap<Obj, i64>);

impl Tally {
    pub fn of(&self, x: Obj) -> i64 {
        self.0.get(&x).copied().unwrap_or(0)
    }

    pub fn add(&mut self, x: Obj, amount: i64) {
        match self.of(x) + amount {
            0 => self.0.remove(&x),
            sum => self.0.insert(x, sum),
        };
    }

    /// The number, which is 0 from now on.
    pub fn take(&mut self, x: Obj) -> i64 {
        self.0.remove(&x).unwrap_or(0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Obj, i64)> {
        self.0.iter().map(|(&x, &number)| (x, number))
    }
}
