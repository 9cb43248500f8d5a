//! One actor's part of a system state.

use std::collections::BTreeSet;

use super::Protocol;
use crate::data::Data;
use crate::ids::{Id, Renaming};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local<N, H> {
    pub role: Role<N, H>,
    /// The crashed nodes that it has yet to be told of. No handler sees them.
    pub unheard: BTreeSet<Id>,
    /// Those that it has been told of.
    pub heard: BTreeSet<Id>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role<N, H> {
    Node(N),
    Host(H),
    /// With what properties still see of the node.
    Crashed(N),
}

pub(crate) type LocalOf<P> = Local<<P as Protocol>::Node, <P as Protocol>::Host>;

impl<N, H> From<Role<N, H>> for Local<N, H> {
    fn from(role: Role<N, H>) -> Self {
        Self { role, unheard: BTreeSet::new(), heard: BTreeSet::new() }
    }
}

impl<N: Data, H: Data> Local<N, H> {
    #[inline]
    pub fn has_crashed(&self) -> bool {
        matches!(self.role, Role::Crashed(_))
    }

    /// The same actor, once `dead` has crashed. A host whose state is `()` stands for none.
    pub fn surviving(&self, dead: Id) -> Self {
        let is_told = match &self.role {
            Role::Node(_) => true,
            Role::Host(host) => !host.describe().is_unit(),
            Role::Crashed(_) => false,
        };
        let mut survivor = self.clone();
        survivor.unheard.extend(is_told.then_some(dead));
        survivor
    }

    pub fn renamed(&self, renaming: &Renaming) -> Self {
        let role = match &self.role {
            Role::Node(node) => Role::Node(node.rename(renaming)),
            Role::Host(host) => Role::Host(host.rename(renaming)),
            Role::Crashed(remains) => Role::Crashed(remains.rename(renaming)),
        };
        Self { role, unheard: self.unheard.rename(renaming), heard: self.heard.rename(renaming) }
    }
}
