//! Help, and a command line that does not parse.

use std::ffi::OsString;

use clap::error::{ContextKind, ErrorKind};

use super::{Output, Status};
use crate::error::Error;
use crate::words::printable;

/// Prints help that was asked for. Any other of clap's errors becomes one line.
pub(super) fn explain(
    error: &clap::Error,
    grammar: &clap::Command,
    words: &[OsString],
    output: &Output,
) -> Result<Status, Error> {
    let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let typed = context(ContextKind::InvalidArg);
    match error.kind() {
        ErrorKind::DisplayHelp | ErrorKind::DisplayVersion => {
            output.text(error);
            Ok(Status::Fine)
        }
        ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            let _ = error.print();
            Ok(Status::BadInput)
        }
        ErrorKind::InvalidSubcommand => {
            let commands = grammar.get_subcommands().map(clap::Command::get_name);
            Err(Error::unknown("command", &context(ContextKind::InvalidSubcommand), commands))
        }
        ErrorKind::UnknownArgument if typed.starts_with('-') => {
            let mut before = words.iter().skip(1).take_while(|word| **word != *typed);
            let command = before.find_map(|word| grammar.find_subcommand(word)).unwrap_or(grammar);
            let flags = command.get_arguments().filter(|flag| !flag.is_hide_set());
            let flags: Vec<_> =
                flags.filter_map(|flag| Some(format!("--{}", flag.get_long()?))).collect();
            Err(Error::unknown("flag", &typed, flags.iter().map(String::as_str)))
        }
        _ => {
            let rendered = error.to_string();
            let cause = rendered.trim_start_matches("error: ").split("\n\n").next();
            let lines: Vec<_> = cause.unwrap_or_default().lines().map(str::trim).collect();
            Err(Error::new(printable(&lines.join(" "))))
        }
    }
}
