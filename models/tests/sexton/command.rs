//! Running the built binary.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn root() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), ".."].iter().collect()
}

/// The command with these arguments, split at spaces, in the workspace's root.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sexton"));
    command.args(arguments.split_whitespace()).current_dir(root());
    command
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    Ran {
        status: output.status.code().unwrap(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

pub fn sexton(arguments: &str) -> Ran {
    run(&mut command(arguments))
}

/// Every variant of the catalog, after the name of its protocol.
pub fn variants() -> Vec<[String; 2]> {
    let mut all = Vec::new();
    for protocol in sexton("list --json").json()["protocols"].as_array().unwrap() {
        for variant in protocol["variants"].as_array().unwrap() {
            all.push([protocol, variant].map(|it| it["name"].as_str().unwrap().to_owned()));
        }
    }
    all
}

/// Replays a file with these contents.
pub fn replay(contents: impl AsRef<[u8]>) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("trace.json"), contents).unwrap();
    run(command("replay trace.json").current_dir(&folder))
}

impl Ran {
    /// Standard output, which must be one JSON document.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("{}{}", self.stdout, self.stderr))
    }

    /// Status 2, and one line that names the cause.
    #[track_caller]
    pub fn assert_refused(&self, cause: &str) {
        assert!(self.stderr.contains(cause), "{}", self.stderr);
        assert_eq!((self.status, self.stderr.lines().count(), &*self.stdout), (2, 1, ""));
    }
}
