//! The catalog: published collectors and detectors, written against the public API of
//! [`sexton_checker`].

mod termination;

use sexton_checker::Catalog;

/// Every protocol that the `sexton` command knows.
pub fn catalog() -> Catalog {
    Catalog::new().with(termination::wtc::entry())
}
