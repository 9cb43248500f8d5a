//! Task balancing (Norcross, Morrison, Munro and Detmold 2003, §2).
//!
//! Each site tells the home site how many tasks it has sent to each other site, and how many
//! received tasks it has completed. The home site keeps the difference for every site, and
//! announces when all of them are zero. `docs/protocols/task-balancing.md` has our reading.

use std::collections::BTreeMap;
use std::mem::take;

use sexton_checker::Outcome::{Holds, Stuck, Unsafe, UnsafeAndStuck};
use sexton_checker::termination::{Design, Detector, Out, Task, Termination};
use sexton_checker::{
    Bounds, Cx, Entry, Id, Lane, MESSAGES, NODES, Network, Property, Protocol, SENDS, System,
    Variant, data,
};

use TaskBalancing::*;

/// The home site, which starts with the only task.
pub const HOME: Id = Id::node(0);

/// Task balancing, a termination detector that counts tasks. It needs FIFO channels, and node 0 is
/// its home site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TaskBalancing {
    /// Each site reports the tasks that it has sent and completed.
    Paper,
    #[doc(hidden)]
    Sum,
    #[doc(hidden)]
    Product,
    #[doc(hidden)]
    UpdateAnyTime,
    #[doc(hidden)]
    UpdateOnCompletion,
    #[doc(hidden)]
    IgnoreHome,
    #[doc(hidden)]
    IgnoreHomeCounted,
    #[doc(hidden)]
    SplitChannels,
}

/// The rules that the variants differ in.
struct Rules {
    /// What has to be zero for the home site to announce termination.
    test: Test,
    /// Footnote 2: while a local task runs, a site updates only if a received task runs too.
    covers_local_tasks: bool,
    /// A site tries an update only when a received task completes, and not at any time.
    updates_on_completion: bool,
    /// When a task that is sent to the home site is added to that site's count.
    adds_home_tasks: Added,
    /// The lane of the updates. Tasks take the main one.
    lane: Lane,
}

enum Test {
    EveryCount,
    Sum,
    Product,
}

#[derive(PartialEq, Eq)]
enum Added {
    /// With its sender's update, like any other task.
    OnUpdate,
    OnArrival,
    Never,
}

const PAPER: Rules = Rules {
    test: Test::EveryCount,
    covers_local_tasks: true,
    updates_on_completion: false,
    adds_home_tasks: Added::OnUpdate,
    lane: Lane::Main,
};

/// What a site has done since its last update.
#[data]
#[derive(Default)]
#[say("an update ({completed} completed, sent {sent})")]
pub struct Update {
    /// Received tasks that it has completed.
    completed: u32,
    /// Tasks that it has sent, by site.
    sent: BTreeMap<Id, u32>,
}

#[data]
#[derive(Default)]
pub struct Site {
    completed: u32,
    sent: BTreeMap<Id, u32>,
    /// At the home site, each count that is not zero.
    counts: BTreeMap<Id, i64>,
}

impl Site {
    fn add_to_count(&mut self, site: Id, tasks: i64) {
        *self.counts.entry(site).or_default() += tasks;
        self.counts.retain(|_, count| *count != 0);
    }
}

impl TaskBalancing {
    fn rules(self) -> Rules {
        match self {
            Paper => PAPER,
            Sum => Rules { test: Test::Sum, ..PAPER },
            Product => Rules { test: Test::Product, ..PAPER },
            UpdateAnyTime => Rules { covers_local_tasks: false, ..PAPER },
            UpdateOnCompletion => Rules { updates_on_completion: true, ..PAPER },
            IgnoreHome => Rules { adds_home_tasks: Added::Never, ..PAPER },
            IgnoreHomeCounted => Rules { adds_home_tasks: Added::OnArrival, ..PAPER },
            SplitChannels => Rules { lane: Lane::Second, ..PAPER },
        }
    }

    /// Footnote 2: local tasks are in no count, so a received task must stay behind to cover them.
    fn can_update(self, site: &Site, cx: &mut Cx<Self>) -> bool {
        let tasks = cx.tasks();
        let is_covered = tasks.running(Task::Local) == 0 || tasks.running(Task::Received) > 0;
        let has_news = site.completed > 0 || !site.sent.is_empty();
        has_news && (is_covered || !self.rules().covers_local_tasks)
    }

    /// Footnote 3: the home site's updates to itself take no time.
    pub(crate) fn update(self, site: &mut Site, cx: &mut Cx<Self>) {
        if cx.tasks().running(Task::Local) > 0 {
            cx.witness("update-beside-local-task");
        }
        let update = Update { completed: take(&mut site.completed), sent: take(&mut site.sent) };
        if cx.me() == HOME {
            self.at_node(site, HOME, update, cx);
        } else {
            cx.send_on(self.rules().lane, HOME, update);
        }
    }

    fn is_balanced(self, home: &Site, sites: u32) -> bool {
        match self.rules().test {
            Test::EveryCount => home.counts.is_empty(),
            Test::Sum => home.counts.values().sum::<i64>() == 0,
            Test::Product => home.counts.len() < sites as usize,
        }
    }
}

impl Detector for TaskBalancing {
    type Stamp = ();

    fn design(&self) -> Design {
        Design::default().with_tasks()
    }

    fn starter(&self) -> Option<Id> {
        Some(HOME)
    }

    /// The first task is on the books from the start.
    fn start(&self, (): &mut (), id: Id, site: &mut Site, _: &Bounds) {
        if id == HOME {
            site.add_to_count(HOME, 1);
        }
    }

    fn send(&self, site: &mut Site, to: Id, _: &mut Cx<Self>) -> Out<()> {
        *site.sent.entry(to).or_default() += 1;
        Out::Go(())
    }

    fn receive(&self, site: &mut Site, _: Id, (): (), cx: &mut Cx<Self>) {
        if self.rules().adds_home_tasks == Added::OnArrival && cx.me() == HOME {
            site.add_to_count(HOME, 1);
        }
    }

    fn finish(&self, site: &mut Site, task: Task, cx: &mut Cx<Self>) {
        if task == Task::Received {
            site.completed += 1;
            if self.rules().updates_on_completion && self.can_update(site, cx) {
                self.update(site, cx);
            }
        }
    }
}

impl Protocol for TaskBalancing {
    type Node = Site;
    type Host = ();
    type Msg = Update;

    fn node_acts(&self, site: &mut Site, cx: &mut Cx<Self>) {
        if !self.rules().updates_on_completion
            && self.can_update(site, cx)
            && cx.must("reports its counts")
        {
            self.update(site, cx);
        }
    }

    /// The home site deducts what the sender completed, adds what it sent, and tests the counts.
    fn at_node(&self, home: &mut Site, from: Id, update: Update, cx: &mut Cx<Self>) {
        home.add_to_count(from, -i64::from(update.completed));
        for (site, tasks) in update.sent {
            if site != HOME || self.rules().adds_home_tasks == Added::OnUpdate {
                home.add_to_count(site, tasks.into());
            }
        }
        if self.is_balanced(home, cx.bound(NODES)) {
            cx.announce();
        }
    }
}

type Whole<'a> = System<'a, Termination<TaskBalancing>>;

/// A site's count as it will be once all that has happened is reported, less the tasks that the
/// site has yet to complete.
fn discrepancy(system: &Whole, id: Id) -> i64 {
    let sent_here = |sent: &BTreeMap<Id, u32>| i64::from(sent.get(&id).copied().unwrap_or(0));
    let in_flight = system.in_flight().map(|sent| match sent.msg.control() {
        Some(update) if sent.from == id => -i64::from(update.completed),
        Some(update) => sent_here(&update.sent),
        None => -i64::from(sent.to == id),
    });
    let site = system.node(id);
    system.node(HOME).counts.get(&id).copied().unwrap_or(0)
        + system.nodes().map(|sender| sent_here(&sender.sent)).chain(in_flight).sum::<i64>()
        - i64::from(site.completed + site.tasks().running(Task::Received))
}

impl TaskBalancing {
    /// The properties that its handlers refer to. An entry that embeds it must declare these.
    pub fn properties<P: Protocol>() -> Vec<Property<P>> {
        vec![Property::step_witness(
            "update-beside-local-task",
            "a site reports while a local task runs",
        )]
    }
}

pub fn entry() -> Entry<Termination<TaskBalancing>> {
    Entry::new("task-balancing", "a home site balances tasks sent and completed")
        .source("Norcross, Morrison, Munro and Detmold 2003, §2")
        .network(Network::Fifo)
        .bound(NODES, 2)
        .bound(SENDS, 2)
        // Not the home site's own count, which two variants keep by other rules.
        .property(Property::invariant(
            "counts-balance",
            "a remote site's count, with all that is unreported, \
             is the tasks that it has yet to complete",
            |system: &Whole| {
                system.nodes_by_id().all(|(id, _)| id == HOME || discrepancy(system, id) == 0)
            },
        ))
        .property(Property::witness(
            "negative-count",
            "a task's completion is reported before its sending",
            |system: &Whole| system.node(HOME).counts.values().any(|&count| count < 0),
        ))
        .properties(TaskBalancing::properties())
        .variants(variants())
}

fn variants() -> [Variant<TaskBalancing>; 8] {
    [
        Variant::printed("paper", "announces when every count is zero", Paper)
            .on_each_network(Holds(6_584), Holds(6_584), Unsafe)
            .under_faults(UnsafeAndStuck, UnsafeAndStuck, Stuck)
            .expect(Holds(140_642).at([(SENDS, 3)]))
            .expect(Holds(404_960).at([(NODES, 3), (MESSAGES, 4)]))
            .expect(
                Holds(273_332).at([(NODES, 4), (SENDS, 1)]).excusing(["update-beside-local-task"]),
            ),
        Variant::mutant("sum", "announces when the counts' sum is zero", Sum)
            .on_each_network(Unsafe, Unsafe, Unsafe)
            .under_faults(UnsafeAndStuck, UnsafeAndStuck, UnsafeAndStuck),
        Variant::mutant("product", "announces when the counts' product is zero", Product)
            .on_each_network(Unsafe, Unsafe, Unsafe)
            .under_faults(UnsafeAndStuck, UnsafeAndStuck, UnsafeAndStuck),
        Variant::mutant("update-any-time", "ignores footnote 2 on when to update", UpdateAnyTime)
            .on_each_network(Unsafe, Unsafe, Unsafe)
            .under_faults(UnsafeAndStuck, UnsafeAndStuck, UnsafeAndStuck),
        Variant::unstated(
            "update-on-completion",
            "tries an update only when a received task completes",
            UpdateOnCompletion,
        )
        .on_each_network(Stuck, Stuck, UnsafeAndStuck)
        .under_faults(UnsafeAndStuck, UnsafeAndStuck, Stuck),
        Variant::printed(
            "ignore-home",
            "tasks sent to the home site are not added, yet are deducted",
            IgnoreHome,
        )
        .on_each_network(UnsafeAndStuck, UnsafeAndStuck, UnsafeAndStuck)
        .under_faults(UnsafeAndStuck, UnsafeAndStuck, UnsafeAndStuck),
        Variant::repair(
            "ignore-home-counted",
            "the same, but the home site counts them on arrival",
            IgnoreHomeCounted,
        )
        .on_each_network(Holds(6_584), Holds(6_584), Unsafe)
        .under_faults(Stuck, UnsafeAndStuck, Stuck)
        .expect(Holds(404_960).at([(NODES, 3), (MESSAGES, 4)])),
        Variant::unstated("split-channels", "tasks and updates use separate lanes", SplitChannels)
            .on_each_network(Holds(6_584), Holds(9_155), Unsafe)
            .under_faults(UnsafeAndStuck, UnsafeAndStuck, Stuck)
            .expect(Holds(477_846).at([(NODES, 3), (MESSAGES, 4)])),
    ]
}
