//! A report as the outcome of a `#[test]`.

use std::path::PathBuf;
use std::{env, fs, thread};

use crate::error::Error;
use crate::files::shown;
use crate::report::{Counterexample, Report, Verdict};

impl Report {
    /// For a `#[test]`: requires that every property holds, and that every witness is reached.
    ///
    /// # Panics
    /// Otherwise, with the report. A search that was cut short fails too, and so does a report of
    /// random runs, which prove nothing. A counterexample is printed, and saved as
    /// `target/sexton/TEST.json`, where `TEST` is the test's name.
    #[track_caller]
    pub fn assert_holds(&self) {
        let is_missed = self.properties.iter().any(|it| it.verdict == Verdict::Unreached);
        if let Some(found) = self.counterexample() {
            let saved = match self.save(found) {
                Ok(path) => format!("Saved the counterexample to {}.", shown(&path)),
                Err(error) => format!("The counterexample was not saved: {error}."),
            };
            panic!("{found}\n{self}{saved}");
        }
        assert!(self.sampling.is_some() || !is_missed, "a witness was not reached:\n{self}");
        assert!(self.verdict == Verdict::Holds, "nothing was proved:\n{self}");
    }

    fn save(&self, found: &Counterexample) -> Result<PathBuf, Error> {
        let thread = thread::current();
        let test = thread.name().filter(|&name| name != "main").unwrap_or(self.settings.protocol);
        let name = test.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
        let target = env::var_os("CARGO_TARGET_DIR").map_or("target".into(), PathBuf::from);
        let path = target.join("sexton").join(name + ".json");
        // If this fails, saving says why.
        let _ = fs::create_dir_all(target.join("sexton"));
        found.trace.save(&path).map(|()| path)
    }
}
