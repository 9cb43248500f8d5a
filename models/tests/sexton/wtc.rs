//! The benchmark's model has the states that Spin and Rumur count for it.

use sexton_checker::{Engine, Search, Setup, Verdict};

#[test]
fn eager_has_the_same_states_on_both_engines_and_at_any_thread_count() {
    let setup = Setup::new("wtc").variant("eager").bound("nodes", 3).bound("weight", 4);
    for engine in [Engine::Packed, Engine::Reference] {
        for threads in [1, 2, 7] {
            let search = Search::default().engine(engine).threads(threads);
            let report = sexton::catalog().check(&setup, &search).unwrap();
            assert_eq!((report.verdict, report.states), (Verdict::Holds, 25_036));
        }
    }
}
