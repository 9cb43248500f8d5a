//! Tests of `explore`, over HTTP and in a real browser.
//!
//! They need a command whose catalog has a user's model in it. So with [`AS_COMMAND`] set, this
//! program is that command.

mod awkward;
mod browser;
mod in_browser;
mod over_http;
mod server;

use std::env;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Completion, Trial};

use browser::Browser;

const AS_COMMAND: &str = "SEXTON_TEST_AS_COMMAND";

fn main() -> ExitCode {
    if env::var_os(AS_COMMAND).is_some() {
        return sexton_checker::cli::run(sexton::catalog().with(awkward::entry()));
    }
    let over_http = over_http::TESTS.map(|(name, test)| {
        Trial::test(name, move || {
            test();
            Ok(())
        })
    });
    let in_browser = in_browser::TESTS.map(|(name, test)| {
        Trial::ignorable_test(name, move || match Browser::start() {
            Ok(browser) => {
                test(&browser);
                Ok(Completion::Completed)
            }
            Err(lack) if env::var_os("SEXTON_REQUIRE_BROWSER").is_some() => Err(lack.into()),
            Err(lack) => Ok(Completion::ignored_with(format!("skipped: {lack}"))),
        })
    });
    let trials = over_http.into_iter().chain(in_browser).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
