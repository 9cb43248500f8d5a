//! Termination detectors.

pub mod wtc;
