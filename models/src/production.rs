//! The collectors of systems in use today. Each is a model of a design, and not of any release.

pub mod birrell;
pub mod capnproto;
pub mod julia_distributed;
pub mod pony_orca;
pub mod pytorch_rref;
pub mod ray_ownership;
