//! The strongly connected components in which a fair run can stay for ever.

use foldhash::HashMap;

use super::graph::{FairStep, Graph};
use crate::limits::Cut;
use crate::limits::Monitor;
use crate::search::components::for_each_component;
use crate::search::visited::StateNumber;

/// In a reduced graph a step's name changes along a loop, so every loop has to count as fair.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fairness {
    Weak,
    Ignored,
}

/// Each state of a fair component, with the state that names the component.
pub(super) struct FairComponents(HashMap<StateNumber, StateNumber>);

impl FairComponents {
    /// Looks only at the states in `region`, and the links between them.
    pub fn find(
        graph: &Graph,
        region: impl Fn(StateNumber) -> bool,
        fairness: Fairness,
        monitor: &Monitor,
    ) -> Result<Self, Cut> {
        let mut fair = HashMap::default();
        let region = |state| region(StateNumber(state));
        let targets =
            |state| graph.links(StateNumber(state)).iter().filter_map(|it| Some(it.target()?.0));
        for_each_component(graph.len() as u32, region, targets, monitor, |members, is_member| {
            if has_fair_loop(graph, members, |state| is_member(state.0), fairness) {
                fair.extend(members.iter().map(|&it| (StateNumber(it), StateNumber(members[0]))));
            }
        })?;
        Ok(Self(fair))
    }

    /// The name of the fair component that the state is in.
    pub fn of(&self, state: StateNumber) -> Option<StateNumber> {
        self.0.get(&state).copied()
    }
}

fn has_fair_loop(
    graph: &Graph,
    members: &[u32],
    inside: impl Fn(StateNumber) -> bool,
    fairness: Fairness,
) -> bool {
    let first = StateNumber(members[0]);
    if members.len() == 1 && graph.links(first).iter().all(|link| link.target() != Some(first)) {
        return false;
    }
    let starved = |step: FairStep| {
        members.iter().all(|&member| {
            let links = graph.links(StateNumber(member)).iter();
            let mut branches = links.filter(|link| link.fair_step() == Some(step)).peekable();
            branches.peek().is_some() && !branches.any(|link| link.target().is_some_and(&inside))
        })
    };
    fairness == Fairness::Ignored || !graph.fair_steps(first).any(starved)
}
