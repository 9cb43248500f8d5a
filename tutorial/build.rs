//! Follows the tutorial as a reader does. Its Rust blocks make one file, and each diff edits that.
//! The file is written out after the first diff, which adds the command line, and at the end.

use std::path::Path;
use std::{env, fs};

const PAGE: &str = "../docs/tutorial.md";

/// The lines of a diff that are not marked with `other`, without their marks.
fn side(diff: &str, other: char) -> String {
    let kept = diff.lines().filter(|line| !line.starts_with(other));
    kept.map(|line| format!("{}\n", line.get(1..).unwrap_or_default())).collect()
}

fn main() {
    println!("cargo::rerun-if-changed={PAGE}");
    let page = fs::read_to_string(PAGE).expect("the tutorial").replace("\r\n", "\n");
    let (mut one_wave, mut after) = (None, String::new());
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n') {
            Some(("rust", code)) => after += code,
            Some(("diff", diff)) => {
                let (old, new) = (side(diff, '+'), side(diff, '-'));
                assert_eq!(after.matches(&old).count(), 1, "this must fit in one place:\n{old}");
                one_wave.get_or_insert_with(|| after.replace(&old, &new));
                after = after.replace(&old, &new);
            }
            _ => {}
        }
    }
    // The reader's test fails at this stage, so it is not run as one of ours.
    let before = one_wave.expect("a diff").replace("#[test]\nfn", "pub fn");
    let folder = env::var_os("OUT_DIR").expect("cargo runs this");
    for (name, code) in [("one_wave.rs", before), ("two_waves.rs", after)] {
        fs::write(Path::new(&folder).join(name), code).expect("cargo's folder is writable");
    }
}
