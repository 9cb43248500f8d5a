//! Headless Chromium, driven through WebDriver.

use std::env;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::server::{Running, client, wait_for};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --no-proxy-server \
    --disable-dev-shm-usage --window-size=1500,1000";

pub struct Browser {
    session: String,
    _driver: Running,
    _profile: TempDir,
}

fn on_path(names: &[&str]) -> Result<PathBuf, String> {
    let path = env::var_os("PATH").unwrap_or_default();
    let mut places =
        names.iter().flat_map(|name| env::split_paths(&path).map(move |it| it.join(name)));
    places.find(|place| place.is_file()).ok_or(format!("there is no {} on the PATH", names[0]))
}

fn post(url: &str, body: Value) -> Value {
    let mut response = client().post(url).send(body.to_string()).unwrap();
    let answer = response.body_mut().read_to_string().unwrap();
    assert!(response.status().is_success(), "{body}: {answer}");
    serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
}

impl Browser {
    /// Fails with what this machine lacks.
    pub fn start() -> Result<Self, String> {
        let chromium = on_path(&["chromium", "chromium-browser"])?;
        let mut driver = Command::new(on_path(&["chromedriver"])?);
        let mut driver = Running(driver.arg("--port=0").stdout(Stdio::piped()).spawn().unwrap());
        let port = (BufReader::new(driver.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap))
            .find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', "")));
        let sessions = format!("http://127.0.0.1:{}/session", port.expect("chromedriver starts"));

        let profile = tempfile::tempdir().unwrap();
        let mut flags: Vec<_> = FLAGS.split(' ').map(String::from).collect();
        flags.push(format!("--user-data-dir={}", profile.path().display()));
        // Chromium refuses to run as root with its sandbox.
        if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
            flags.push("--no-sandbox".into());
        }
        let options = json!({"goog:chromeOptions": {"binary": chromium, "args": flags}});
        let opened = post(&sessions, json!({"capabilities": {"alwaysMatch": options}}));
        let session = format!("{sessions}/{}", opened["sessionId"].as_str().unwrap());
        Ok(Self { session, _driver: driver, _profile: profile })
    }

    fn call(&self, path: &str, body: Value) -> Value {
        post(&format!("{}{path}", self.session), body)
    }

    pub fn open(&self, url: &str) {
        self.call("/url", json!({"url": url}));
    }

    /// Runs the body of a function, which finds `argument` in `arguments[0]`.
    pub fn run(&self, script: &str, argument: &str) -> Value {
        self.call("/execute/sync", json!({"script": script, "args": [argument]}))
    }

    /// Clicks the link that has these words, once there is one.
    pub fn click(&self, words: &str) {
        let links = json!({"using": "partial link text", "value": words});
        let link = wait_for(words, || self.call("/elements", links.clone()).get(0).cloned());
        let id = link.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.call(&format!("/element/{id}/click"), json!({}));
    }

    /// The text of what a selector finds, once it has these words. A picture's lines are joined.
    #[track_caller]
    pub fn text_with(&self, selector: &str, words: &str) -> String {
        let script =
            r"return document.querySelector(arguments[0])?.textContent.replace(/\s+/g, ' ')";
        let text = || self.run(script, selector).as_str().map(String::from);
        wait_for(words, || text().filter(|text| text.contains(words)))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = client().delete(&self.session).call();
    }
}
