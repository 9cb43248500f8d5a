//! `basic-rc --variant ack-sender --network fifo`, with one object.
//!
//! No actor can see the run's budget of copies. So the history counts the references sent, and the
//! boundary discards a state that has one too many. The states are the same as with a guard, but
//! stateright pays for building the successors that it discards.

use std::borrow::Cow;

use stateright::actor::{Actor, ActorModel, Id, Network, Out};
use stateright::{Expectation, Model};

use super::{count_states, offer};
use crate::model::BasicRc;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Msg {
    Reference,
    IncrementFor(Id),
    Decrement(u8),
    Release,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Site {
    root: bool,
    /// At the owner.
    freed: bool,
    /// At the owner: the references that it knows of.
    count: u8,
    /// At a holder: the references that its stub stands for, or 0 without a stub.
    received: u8,
    /// At a holder: the releases that its stub has to outlast.
    awaited: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Urge {
    GiveTo(Id),
    Drop,
    Free,
    CollectStub,
}

struct Node(BasicRc);

fn owner() -> Id {
    Id::from(0)
}

impl Node {
    fn set_timers(&self, me: Id, site: &Site, out: &mut Out<Self>) {
        let peers = (0..usize::from(self.0.nodes)).map(Id::from).filter(|&peer| peer != me);
        peers.for_each(|peer| offer(Urge::GiveTo(peer), site.root, out));
        offer(Urge::Drop, site.root, out);
        if me == owner() {
            offer(Urge::Free, !site.root && !site.freed && site.count == 0, out);
        } else {
            offer(Urge::CollectStub, !site.root && site.received > 0 && site.awaited == 0, out);
        }
    }
}

impl Actor for Node {
    type Msg = Msg;
    type State = Site;
    type Timer = Urge;
    type Random = ();
    type Storage = ();

    fn on_start(&self, me: Id, _: &Option<()>, out: &mut Out<Self>) -> Site {
        let site = Site { root: me == owner(), ..Site::default() };
        self.set_timers(me, &site, out);
        site
    }

    fn on_msg(&self, me: Id, site: &mut Cow<Site>, from: Id, msg: Msg, out: &mut Out<Self>) {
        let site = site.to_mut();
        match msg {
            Msg::Reference if me == owner() => {
                site.root = true;
                out.send(from, Msg::Release);
            }
            Msg::Reference => {
                site.root = true;
                site.received += 1;
                if from != owner() {
                    out.send(owner(), Msg::IncrementFor(from));
                }
            }
            Msg::IncrementFor(sender) => {
                site.count += 1;
                out.send(sender, Msg::Release);
            }
            Msg::Decrement(references) => site.count -= references,
            Msg::Release => site.awaited -= 1,
        }
        self.set_timers(me, site, out);
    }

    fn on_timeout(&self, me: Id, site: &mut Cow<Site>, urge: &Urge, out: &mut Out<Self>) {
        let site = site.to_mut();
        match *urge {
            Urge::GiveTo(peer) => {
                match me == owner() {
                    true => site.count += 1,
                    false => site.awaited += 1,
                }
                out.send(peer, Msg::Reference);
            }
            Urge::Drop => site.root = false,
            Urge::Free => site.freed = true,
            Urge::CollectStub => {
                out.send(owner(), Msg::Decrement(site.received));
                site.received = 0;
            }
        }
        self.set_timers(me, site, out);
    }
}

pub fn check(size: BasicRc) -> usize {
    let model = ActorModel::new(size, 0_u8)
        .actors((0..size.nodes).map(|_| Node(size)))
        .init_network(Network::new_ordered([]))
        .record_msg_out(|_, copies, sent| (*sent.msg == Msg::Reference).then_some(copies + 1))
        .within_boundary(|size, state| state.history <= size.copies)
        .property(Expectation::Always, "safe", |_, state| {
            let (sites, network) = (&state.actor_states, &state.network);
            !sites[usize::from(owner())].freed
                || (sites.iter().all(|site| !site.root) && !has_reference(network))
        });
    count_states(model.checker())
}

fn has_reference(network: &Network<Msg>) -> bool {
    let Network::Ordered(channels) = network else { unreachable!("the channels are FIFO") };
    channels.values().any(|channel| channel.contains(&Msg::Reference))
}
