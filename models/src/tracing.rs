//! Collectors that mark and sweep in rounds, and so free cycles through several nodes.

pub mod hybrid;
pub mod kamada_gc;
mod local;
pub mod norcross;
pub mod pie64;
