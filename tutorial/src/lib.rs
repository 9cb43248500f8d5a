//! The tutorial's code, at the stage where its test fails and at the end.
#![cfg(test)]

#[expect(dead_code, reason = "its `main` is the reader's")]
mod one_wave {
    include!(concat!(env!("OUT_DIR"), "/one_wave.rs"));
}

#[expect(dead_code, reason = "its `main` is the reader's")]
mod two_waves {
    include!(concat!(env!("OUT_DIR"), "/two_waves.rs"));
}

const PAGE: &str = include_str!("../../docs/tutorial.md");

#[test]
fn one_wave_fails_as_the_page_shows() {
    let panic = std::panic::catch_unwind(one_wave::waves_hold).unwrap_err();
    let printed = panic.downcast::<String>().unwrap();
    let (_, rest) = PAGE.split_once("```text").unwrap();
    let shown = rest.split_once("```").unwrap().0.lines().map(str::trim);
    for line in shown.filter(|line| *line != "..." && !line.starts_with("Saved")) {
        assert!(printed.contains(line), "{line}\nis not in\n{printed}");
    }
}

#[test]
fn the_whole_file_is_under_100_lines() {
    assert!(include_str!(concat!(env!("OUT_DIR"), "/two_waves.rs")).lines().count() < 100);
}
