//! From a protocol's declarations to the rows that check them.

use serde::Serialize;

use crate::actor::Bounds;
use crate::catalog::expectation::{Expectation, Fault, Outcome};
use crate::catalog::spec::{ProtocolSpec, Scale};
use crate::catalog::variant::VariantSpec;
use crate::error::Error;
use crate::network::{Faults, Network};
use crate::system::{Settings, Setup};

#[derive(Clone, Serialize)]
pub(crate) struct Row {
    #[serde(flatten)]
    pub settings: Settings,
    /// What to give `check` for this row.
    pub arguments: String,
    #[serde(skip)]
    pub(super) expected: Outcome,
    /// Whether we added it, and no author. It then pins no count, and may reach what it excuses.
    #[serde(skip)]
    pub(super) is_control: bool,
    #[serde(skip)]
    pub(super) is_heavy: bool,
    /// The witnesses that it need not reach, if it is to hold.
    pub(super) excused: Vec<&'static str>,
    #[serde(skip)]
    pub(super) place: Place,
}

impl Row {
    /// The number of states that the row must have, if it names one.
    pub(super) fn pinned_states(&self) -> Option<u64> {
        self.expected.states().filter(|_| !self.is_control)
    }
}

/// Where a row stands in its protocol's grid.
#[derive(Clone)]
pub(super) struct Place {
    /// The variant, with the flags that the column does not imply.
    pub line: String,
    pub column: Column,
    /// The flags that the protocol's fault columns imply, beyond the fault itself.
    pub fault_flags: String,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    NoNetwork,
    Network(Network),
    Fault(Fault),
}

pub(super) fn rows(spec: &ProtocolSpec) -> Result<Vec<Row>, Error> {
    if let Some(silent) = spec.variants.iter().find(|variant| variant.expectations.is_empty()) {
        let (protocol, variant) = (spec.name, silent.name);
        return Err(Error::new(format!("{protocol}'s variant {variant} declares no expectation")));
    }
    let defaults = spec.settle(&Setup::new(spec.name), Scale::Small)?.spelled_out();
    let mut rows = Vec::new();
    for variant in &spec.variants {
        for expectation in &variant.expectations {
            rows.push(row(spec, variant, expectation)?);
        }
    }
    let is_sound = rows
        .iter()
        .any(|row| row.settings.spelled_out() == defaults && row.expected.states().is_some());
    for broken in
        spec.variants.iter().skip(1).filter(|variant| is_sound && fails_by_itself(spec, variant))
    {
        let control = control_row(spec, broken)?;
        if rows.iter().all(|row| row.settings.spelled_out() != control.settings.spelled_out()) {
            rows.push(control);
        }
    }
    Ok(rows)
}

/// Whether the variant is expected to fail with nothing but its defaults.
fn fails_by_itself(spec: &ProtocolSpec, variant: &VariantSpec) -> bool {
    variant.expectations.iter().any(|it| {
        let on_default_network = it.network.is_none_or(|_| it.network == spec.network_of(variant));
        let has_faults = it.fault.is_some() || it.faults != Faults::default();
        it.outcome.states().is_none()
            && on_default_network
            && !has_faults
            && it.bounds == Bounds::default()
    })
}

/// The sound variant at a broken one's bounds, to show that the difference is the fix and not the
/// size.
fn control_row(spec: &ProtocolSpec, broken: &VariantSpec) -> Result<Row, Error> {
    let sound = &spec.variants[0];
    let own = spec.bounds_of(sound);
    let theirs = spec.bounds_of(broken);
    let differing = theirs
        .iter()
        .filter(|&(bound, value)| own.position(bound).is_some() && own.get(bound) != value);
    let bounds = differing.fold(Bounds::default(), |all, (bound, value)| all.with(bound, value));
    let own_witnesses =
        broken.dropped_witnesses.iter().filter(|it| !sound.dropped_witnesses.contains(it));
    let holds = Outcome::Holds(0).excusing(own_witnesses.copied());
    Ok(Row { is_control: true, ..row(spec, sound, &Expectation { bounds, ..holds })? })
}

fn row(
    spec: &ProtocolSpec,
    variant: &VariantSpec,
    expectation: &Expectation,
) -> Result<Row, Error> {
    let Expectation { network, faults, fault, .. } = *expectation;
    let bounds = match fault {
        Some(_) => &spec.bounds_under_faults,
        None => &expectation.bounds,
    };
    let mut setup = Setup { network, ..Setup::new(spec.name).variant(variant.name) };
    setup.faults = fault.map_or(faults, Fault::once);
    setup.bounds.extend(bounds.iter().map(|(bound, n)| (bound.name.into(), n.map(u64::from))));
    let settings = spec
        .settle(&setup, Scale::Small)
        .map_err(|error| error.at(format!("an expectation of {}", spec.name)))?;

    let words = |first: String, rest: Vec<String>| [vec![first], rest].concat().join(" ");
    let network_flag = network.map(|network| format!("--network {network}"));
    let all_flags = (network_flag.into_iter().chain(bounds.flags())).chain(setup.faults.flags());
    let line_flags = expectation.bounds.flags().chain(faults.flags());
    Ok(Row {
        arguments: words(format!("{} --variant {}", spec.name, variant.name), all_flags.collect()),
        expected: expectation.outcome,
        is_control: false,
        is_heavy: expectation.is_heavy,
        excused: expectation.excused.clone(),
        place: Place {
            line: words(variant.name.into(), line_flags.collect()),
            column: fault
                .map(Column::Fault)
                .or(settings.network.map(Column::Network))
                .unwrap_or(Column::NoNetwork),
            fault_flags: spec.bounds_under_faults.flags().collect::<Vec<_>>().join(" "),
        },
        settings,
    })
}
