//! `sexton list`.

use clap::Args;
use serde::Serialize;

use super::{Output, Status};
use crate::catalog::Listing;
use crate::error::Error;
use crate::view::table;

const EXAMPLES: &str = "\
Examples:
  sexton list
  sexton list wtc --json";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Show this protocol in full
    protocol: Option<String>,
}

#[derive(Serialize)]
struct Document {
    protocols: Vec<Listing>,
}

pub(super) fn run(
    mut protocols: Vec<Listing>,
    arguments: &Arguments,
    json: bool,
    output: &Output,
) -> Result<Status, Error> {
    if let Some(name) = &arguments.protocol {
        let names: Vec<_> = protocols.iter().map(|protocol| protocol.name).collect();
        protocols.retain(|protocol| protocol.name == name);
        if protocols.is_empty() {
            return Err(Error::unknown("protocol", name, names));
        }
    }
    if json {
        output.json(&Document { protocols });
    } else if arguments.protocol.is_some() {
        output.text(&protocols[0]);
    } else {
        let rows = protocols.iter().map(|it| [it.name, it.problem, it.about, it.source]);
        let rows = [["PROTOCOL", "PROBLEM", "IDEA", "SOURCE"]].into_iter().chain(rows);
        output.text(table(rows.map(|row| row.map(String::from))));
        output.text("\n`sexton list PROTOCOL` shows its variants, bounds and properties.\n");
    }
    Ok(Status::Fine)
}
