//! The models that every checker runs, and how each checker is told of one.

use std::fmt::{self, Display};

/// Weight throwing: the yardstick.
#[derive(Clone, Copy)]
pub struct Wtc {
    pub nodes: u8,
    pub weight: u8,
    pub sends: u8,
}

/// Reference counting. The twins need at least three nodes and two copies.
#[derive(Clone, Copy)]
pub struct BasicRc {
    pub nodes: u8,
    pub copies: u8,
}

#[derive(Clone, Copy)]
pub enum Model {
    Wtc(Wtc),
    BasicRc(BasicRc),
}

/// A model, and the number of states that every checker has to find in it.
pub struct Case {
    pub model: Model,
    pub states: u64,
}

pub const FULL: &[Case] = &[
    Case { model: Model::Wtc(Wtc { nodes: 4, weight: 4, sends: 1 }), states: 2_218_001 },
    Case { model: Model::BasicRc(BasicRc { nodes: 3, copies: 7 }), states: 1_852_760 },
];

pub const SMALL: &[Case] = &[
    Case { model: Model::Wtc(Wtc { nodes: 2, weight: 4, sends: 2 }), states: 4_453 },
    Case { model: Model::Wtc(Wtc { nodes: 3, weight: 4, sends: 1 }), states: 25_036 },
    Case { model: Model::BasicRc(BasicRc { nodes: 3, copies: 4 }), states: 11_031 },
    Case { model: Model::BasicRc(BasicRc { nodes: 4, copies: 4 }), states: 81_323 },
];

impl Model {
    /// By sexton's names for them. A twin has the same names, in capitals.
    fn bounds(self) -> Vec<(&'static str, u8)> {
        match self {
            Self::Wtc(Wtc { nodes, weight, sends }) => {
                vec![("nodes", nodes), ("weight", weight), ("sends", sends)]
            }
            Self::BasicRc(BasicRc { nodes, copies }) => vec![("nodes", nodes), ("copies", copies)],
        }
    }

    fn declare_bounds(self, declare: fn(&str, u8) -> String) -> String {
        self.bounds().iter().map(|&(name, value)| declare(&name.to_uppercase(), value)).collect()
    }

    pub fn promela(self) -> String {
        let (rules, alike) = match self {
            Self::Wtc(size) => (include_str!("twins/wtc.pml"), size.nodes),
            Self::BasicRc(size) => (include_str!("twins/basic_rc.pml"), size.nodes - 1),
        };
        let bounds = self.declare_bounds(|name, value| format!("#define {name} {value}\n"));
        let each: String = (0..alike).map(|i| format!(" :: rule({i})")).collect();
        let pairs = (0..alike).flat_map(|i| (0..alike).map(move |j| (i, j)));
        let each_pair: String =
            pairs.filter(|(i, j)| i != j).map(|(i, j)| format!(" :: rule({i}, {j})")).collect();
        format!("{bounds}#define EACH(rule){each}\n#define EACH_PAIR(rule){each_pair}\n{rules}")
    }

    pub fn murphi(self) -> String {
        let rules = match self {
            Self::Wtc(_) => include_str!("twins/wtc.m"),
            Self::BasicRc(_) => include_str!("twins/basic_rc.m"),
        };
        self.declare_bounds(|name, value| format!("const {name}: {value};\n")) + rules
    }
}

/// What follows `sexton check` on a command line.
impl Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Wtc(_) => "wtc --variant eager --network fifo",
            Self::BasicRc(_) => "basic-rc --variant ack-sender --network fifo",
        })?;
        self.bounds().iter().try_for_each(|(name, value)| write!(f, " --{name} {value}"))
    }
}
