//! Finding out whether a protocol was compiled with overflow checks.
//!
//! The standard library's `Add` panics on overflow exactly if the crate that it is compiled into
//! has those checks, and a generic function is compiled into the crate that gives it its types. Stable
//! Rust has no `cfg` for this. The file uses only `std`, so that a test can compile it alone.

use std::hint::black_box;
use std::ops::Add;

/// Panics if the crate that puts `P` into a catalog has overflow checks.
#[expect(clippy::extra_unused_type_parameters, reason = "it decides where this is compiled")]
pub fn overflow<P>() {
    black_box(Add::add(black_box(u8::MAX), 1));
}
