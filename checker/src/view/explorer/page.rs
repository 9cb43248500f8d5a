//! The page, with our search's verdicts in it.

use super::tree::Tree;
use crate::error::Error;
use crate::report::{Counterexample, Report, Verdict};
use crate::view::markup;
use crate::words::count;

/// What the search has established.
pub(super) enum Findings {
    Searching(Vec<Counterexample>),
    Finished(Box<Result<Report, Error>>),
}

pub(super) fn html(tree: &Tree, findings: &Findings) -> String {
    let (lines, remarks, progress) = match findings {
        Findings::Searching(found) => {
            (so_far(tree, found), vec!["The search is still running.".into()], "searching")
        }
        Findings::Finished(outcome) => match &**outcome {
            Ok(report) => {
                let lines = report.properties.iter().map(|it| {
                    line(tree, &it.name, &it.about, it.verdict, it.counterexample.as_ref())
                });
                (lines.collect(), report.remarks(), "finished")
            }
            Err(error) => {
                (so_far(tree, &[]), vec![format!("The search failed: {error}")], "finished")
            }
        },
    };
    let remarks: String = remarks.iter().map(|it| format!("<p>{}</p>\n", markup(it))).collect();
    let (home, title) = (tree.home(), markup(&tree.model.info.settings.to_string()));
    let opened = if tree.opened.is_some() { "the trace" } else { "the start" };
    format!(
        include_str!("page.html"),
        title = title,
        home = home,
        opened = opened,
        progress = progress,
        lines = lines,
        remarks = remarks,
        style = include_str!("page.css"),
        script = include_str!("page.js"),
    )
}

/// Until a search ends, it has established only violations.
fn so_far(tree: &Tree, found: &[Counterexample]) -> String {
    let info = &tree.model.info;
    let lines = info.all().iter().filter_map(|id| {
        let property = info.property(id);
        let violation = found.iter().find(|it| it.replay.expect.as_ref() == Some(&property.name));
        let verdict = if violation.is_some() { Verdict::Violated } else { Verdict::Incomplete };
        (violation.is_some() || info.listed().contains(id))
            .then(|| line(tree, &property.name, &property.about, verdict, violation))
    });
    lines.collect()
}

fn line(
    tree: &Tree,
    name: &str,
    about: &str,
    verdict: Verdict,
    counterexample: Option<&Counterexample>,
) -> String {
    let run = counterexample.map(|found| {
        let steps = count(found.steps as u64, "step");
        let shape = if found.loop_steps > Some(0) { "lasso" } else { "run" };
        match tree.link(&found.replay.path) {
            Some(link) => format!(" <a href=\"{link}\">a {shape} of {steps}</a>"),
            None => format!(" a {shape} of {steps}, too long to show here"),
        }
    });
    let (name, about, run) = (markup(name), markup(about), run.unwrap_or_default());
    format!(
        "<li title=\"{about}\"><b class=\"{verdict}\">{verdict}</b> <span>{name}{run}</span></li>\n"
    )
}
