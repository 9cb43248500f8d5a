//! A deep cyclic model. It has a test binary to itself, because a limit on memory counts the whole
//! process.

#[expect(dead_code, reason = "this test needs few of the helpers")]
#[path = "checker/toy.rs"]
mod toy;

use sexton_checker::{Search, Verdict};

use toy::{comes_to, counterexample, host, never, search, verdict};

/// stateright's depth-first search needs gigabytes for this torus, one long spiral to it.
#[test]
fn a_deep_cyclic_model_finishes_in_little_memory() {
    let torus = host(|at, cx| {
        let [x, y, ..] = at.to_le_bytes();
        if cx.must("steps east") {
            *at = u32::from_le_bytes([x.wrapping_add(1), y, 0, 0]);
        } else if cx.must("steps north") {
            *at = u32::from_le_bytes([x, y.wrapping_add(1), 0, 0]);
        }
    });
    let entry = torus.property(never("on-the-torus", 1 << 16)).property(comes_to(0x0101));
    let report = search(entry, Search::default().threads(2).max_memory(150 << 20));
    assert_eq!((report.states, report.cut_short), (65_536, None));
    assert_eq!(verdict(&report, "on-the-torus"), Verdict::Holds);
    assert_eq!(counterexample(&report, "arrives").loop_steps, Some(512));
}
