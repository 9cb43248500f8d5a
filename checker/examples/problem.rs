//! A problem of one's own: mutual exclusion, with the host as a lock server.
//!
//! A `Problem` is a `Protocol` that also has starts and properties. This one has its workload and
//! its rules in one type. `cargo run --example problem -- check lock --variant leased` shows a lease
//! that runs out while its node is still inside.

use std::collections::VecDeque;
use std::process::ExitCode;

use sexton_checker::{
    Bounds, Catalog, Cx, Entry, HOST, Id, NODES, Problem, Property, Protocol, Start, System,
    Variant, data,
};

#[derive(PartialEq)]
enum Lock {
    Patient,
    Leased,
}

#[data]
enum Msg {
    #[say("a request")]
    Request,
    #[say("the lock")]
    Grant,
    #[say("a release")]
    Release,
}

#[data]
enum Client {
    Outside,
    Waiting,
    Inside,
    Done,
}

/// The first in line has the lock.
#[data]
#[derive(Default)]
struct Server {
    line: VecDeque<Id>,
}

impl Server {
    fn pass_on(&mut self, cx: &mut Cx<Lock>) {
        self.line.pop_front();
        if let Some(&next) = self.line.front() {
            cx.send(next, Msg::Grant);
        }
    }
}

impl Protocol for Lock {
    type Node = Client;
    type Host = Server;
    type Msg = Msg;

    /// The workload: a node need not ask for the lock, but it has to leave.
    fn node_acts(&self, client: &mut Client, cx: &mut Cx<Self>) {
        if *client == Client::Outside && cx.may("asks for the lock") {
            *client = Client::Waiting;
            cx.send(HOST, Msg::Request);
        } else if *client == Client::Inside && cx.must("leaves") {
            *client = Client::Done;
            cx.send(HOST, Msg::Release);
        }
    }

    fn at_node(&self, client: &mut Client, _: Id, _: Msg, _: &mut Cx<Self>) {
        *client = Client::Inside;
    }

    fn at_host(&self, server: &mut Server, from: Id, msg: Msg, cx: &mut Cx<Self>) {
        if msg == Msg::Request {
            server.line.push_back(from);
            if server.line.len() == 1 {
                cx.send(from, Msg::Grant);
            }
        } else if server.line.front() == Some(&from) {
            server.pass_on(cx);
        }
    }

    fn host_acts(&self, server: &mut Server, cx: &mut Cx<Self>) {
        if *self == Self::Leased && !server.line.is_empty() && cx.may("ends the lease") {
            server.pass_on(cx);
        }
    }
}

fn how_many(system: &System<Lock>, state: Client) -> usize {
    system.nodes().filter(|&client| *client == state).count()
}

impl Problem for Lock {
    const NAME: &'static str = "mutual-exclusion";

    fn bounds() -> Bounds {
        Bounds::default().with(NODES, 3)
    }

    fn starts(&self, bounds: &Bounds) -> Vec<Start<Self>> {
        vec![Start::new(Server::default(), vec![Client::Outside; bounds[NODES] as usize])]
    }

    fn properties(&self, _: &Bounds) -> Vec<Property<Self>> {
        vec![
            Property::safety("exclusive", "at most one node is inside", |system| {
                how_many(system, Client::Inside) <= 1
            }),
            Property::eventually("served", "in the end no node waits", |system| {
                how_many(system, Client::Waiting) == 0
            }),
            Property::witness("contended", "two nodes are in line", |system: &System<Self>| {
                system.host().line.len() > 1
            }),
        ]
    }
}

fn catalog() -> Catalog {
    let entry = Entry::<Lock>::new("lock", "the host grants the lock in order")
        .variant(Variant::printed("patient", "the host waits for each release", Lock::Patient))
        .variant(Variant::mutant("leased", "the host may take the lock back", Lock::Leased));
    Catalog::new().with(entry)
}

fn main() -> ExitCode {
    sexton_checker::cli::run(catalog())
}

#[test]
fn it_is_exclusive_only_without_leases() {
    use sexton_checker::{Search, Setup, Verdict};

    let check = |variant| catalog().check(&Setup::new("lock").variant(variant), &Search::default());
    check("patient").unwrap().assert_holds();
    assert_eq!(check("leased").unwrap().property("exclusive").unwrap().verdict, Verdict::Violated);
}
