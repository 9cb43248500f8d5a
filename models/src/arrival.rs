//! Protocols that confirm the arrival of old messages.

pub mod bulldozing;
mod mesh;
pub mod message_counting;
