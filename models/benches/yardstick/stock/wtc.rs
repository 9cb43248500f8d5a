//! `wtc --variant eager --network fifo`.

use std::borrow::Cow;

use stateright::actor::{Actor, ActorModel, Id, Network, Out};
use stateright::{Expectation, Model};

use super::{count_states, offer};
use crate::model::Wtc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Account {
    weight: u8,
    sends_left: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Urge {
    SendTo(Id),
    GoIdle,
}

/// A node or, with the last id, the host. Every message is just the weight that it carries.
struct Member(Wtc);

impl Member {
    fn host(&self) -> Id {
        Id::from(usize::from(self.0.nodes))
    }

    /// Leaves exactly those timers set whose actions the account enables.
    fn set_timers(&self, me: Id, account: &Account, out: &mut Out<Self>) {
        let peers = (0..usize::from(self.0.nodes)).map(Id::from).filter(|&peer| peer != me);
        let can_send = account.weight > 1 && account.sends_left > 0;
        peers.for_each(|peer| offer(Urge::SendTo(peer), can_send, out));
        offer(Urge::GoIdle, account.weight > 0, out);
    }
}

impl Actor for Member {
    type Msg = u8;
    type State = Account;
    type Timer = Urge;
    type Random = ();
    type Storage = ();

    fn on_start(&self, me: Id, _: &Option<()>, out: &mut Out<Self>) -> Account {
        if me == self.host() {
            return Account { weight: 0, sends_left: 0 };
        }
        let account = Account { weight: self.0.weight, sends_left: self.0.sends };
        self.set_timers(me, &account, out);
        account
    }

    fn on_msg(&self, me: Id, account: &mut Cow<Account>, _: Id, weight: u8, out: &mut Out<Self>) {
        account.to_mut().weight += weight;
        if me != self.host() {
            self.set_timers(me, account, out);
        }
    }

    fn on_timeout(&self, me: Id, account: &mut Cow<Account>, urge: &Urge, out: &mut Out<Self>) {
        let account = account.to_mut();
        let (to, share) = match *urge {
            Urge::GoIdle => (self.host(), account.weight),
            Urge::SendTo(peer) => {
                account.sends_left -= 1;
                (peer, account.weight / 2)
            }
        };
        account.weight -= share;
        out.send(to, share);
        self.set_timers(me, account, out);
    }
}

pub fn check(size: Wtc) -> usize {
    let model = ActorModel::new(size, ())
        .actors((0..=size.nodes).map(|_| Member(size)))
        .init_network(Network::new_ordered([]))
        .property(Expectation::Always, "safe", |model, state| {
            let (host, nodes) = state.actor_states.split_last().expect("there is a host");
            host.weight < model.cfg.nodes * model.cfg.weight
                || (nodes.iter().all(|node| node.weight == 0) && state.network.len() == 0)
        });
    count_states(model.checker())
}
