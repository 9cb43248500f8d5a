//! Tests of the checker itself, on small models with planted faults.

mod actors;
mod arrival;
mod branches;
mod collection;
mod crashes;
mod deepen;
mod design;
mod fuzz;
mod limits;
mod liveness;
mod matrix;
mod model_errors;
mod mutate;
mod networks;
mod random;
mod reductions;
mod safety;
mod simulation;
mod slips;
mod state_bounds;
mod toy;
mod traces;
mod tracing;
mod vacuity;
mod workload;
