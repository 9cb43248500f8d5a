//! A running `explore`.

use std::env;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;
use ureq::Agent;

use crate::AS_COMMAND;

pub fn root() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), ".."].iter().collect()
}

/// The command with these arguments, split at spaces, in the workspace's root.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.env(AS_COMMAND, "1").args(arguments.split_whitespace()).current_dir(root());
    command
}

pub fn client() -> Agent {
    Agent::config_builder().proxy(None).http_status_as_error(false).build().into()
}

/// Asks until there is an answer. The limit only keeps a failure from hanging.
#[track_caller]
pub fn wait_for<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    for _ in 0..1200 {
        match ask() {
            Some(answer) => return answer,
            None => sleep(Duration::from_millis(50)),
        }
    }
    panic!("gave up waiting for {what}")
}

/// A process that ends with its test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub struct Server {
    /// As printed.
    pub address: String,
    _process: Running,
    /// A server that is killed cannot remove its page.
    _temporary: TempDir,
}

impl Server {
    pub fn explore(arguments: &str) -> Self {
        Self::start(&mut command(&format!("explore {arguments}")))
    }

    pub fn start(command: &mut Command) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        command.env("TMPDIR", temporary.path()).stdout(Stdio::piped());
        let mut process = Running(command.spawn().unwrap());
        let mut lines = BufReader::new(process.0.stdout.take().unwrap()).lines();
        let address = lines.next().expect("an address").unwrap();
        assert!(address.starts_with("http://127.0.0.1:"), "{address}");
        Self { address, _process: process, _temporary: temporary }
    }

    /// The status and the body.
    pub fn get(&self, path: &str) -> (u16, String) {
        let origin = self.address.split("/#").next().unwrap();
        let mut response = client().get(format!("{origin}{path}")).call().unwrap();
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    /// What can follow the run that these positions name.
    pub fn steps_after(&self, positions: &str) -> Vec<Value> {
        serde_json::from_str(&self.get(&format!("/.states{positions}")).1).unwrap()
    }

    /// The page, once the search has ended.
    pub fn verdicts(&self) -> String {
        let page = || Some(self.get("/").1).filter(|page| page.contains("class=\"finished\""));
        wait_for("the search", page)
    }
}
