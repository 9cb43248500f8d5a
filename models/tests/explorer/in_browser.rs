//! What a person sees.

use std::fs;

use serde_json::json;
use sexton_checker::{Format, Trace};

use crate::awkward::MARKUP;
use crate::browser::Browser;
use crate::server::{Server, root};

type Test = fn(&Browser);

pub const TESTS: [(&str, Test); 4] = [
    ("a_trace_opens_and_can_be_left_by_another_branch", a_trace_can_be_left),
    ("a_violation_links_to_its_lasso", a_violation_links_to_its_lasso),
    ("a_models_words_stay_text", a_models_words_stay_text),
    ("no_label_overlaps_another_or_is_cut_off", no_label_overlaps),
];

const PICTURE: &str = "#picture svg";

fn a_trace_can_be_left(browser: &Browser) {
    let server = Server::explore("--trace traces/basic-rc/receiver-increments.json");
    browser.open(&server.address);
    let race = browser.text_with(PICTURE, "The system after step 8");
    assert!(race.contains("x was freed, but"), "{race}");

    browser.click("Back");
    assert!(!browser.text_with(PICTURE, "after step 7").contains("was freed"));
    browser.click("Forward");
    assert_eq!(browser.text_with(PICTURE, "after step 8"), race);

    browser.click("Back");
    browser.text_with(PICTURE, "after step 7");
    browser.click("8. node 2 receives a reference to x");
    let branch = browser.text_with(PICTURE, "after step 8");
    assert!(branch.contains("node 2 receives") && !branch.contains("was freed"), "{branch}");

    browser.click("Go to the trace");
    assert_eq!(browser.text_with(PICTURE, "x was freed"), race);
}

fn a_violation_links_to_its_lasso(browser: &Browser) {
    let server = Server::explore("max-counter --variant shared-forwarding --copies 1");
    browser.open(&server.address);
    browser.text_with("#verdicts", "Verdict: violated");
    browser.click("a lasso of");
    let picture = browser.text_with(PICTURE, "The loop begins");
    assert!(picture.contains("garbage-eventually-freed is violated"), "{picture}");
}

fn a_models_words_stay_text(browser: &Browser) {
    let server = Server::explore("awkward");
    browser.open(&server.address);
    browser.text_with("#verdicts", "Verdict: violated");
    browser.click("a run of 2 steps");
    browser.text_with(PICTURE, "after step 2");
    for part in ["title", "#verdicts", "#taken", "#state", PICTURE] {
        browser.text_with(part, MARKUP);
    }
    assert_eq!(browser.run("return document.querySelectorAll(arguments[0]).length", "img"), 0);
}

fn no_label_overlaps(browser: &Browser) {
    browser.open("about:blank");
    let (catalog, mut pictures) = (sexton::catalog(), 0);
    let folders = fs::read_dir(root().join("traces")).unwrap();
    for file in folders.flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap()) {
        let file = file.unwrap().path();
        let picture = catalog.export(&Trace::load(&file).unwrap(), Format::Svg).unwrap();
        assert_eq!(browser.run(include_str!("collisions.js"), &picture), json!([]), "{file:?}");
        pictures += 1;
    }
    assert!(pictures > 50);

    let piled = "<svg width='99' height='50'><text y='20'>one</text><text y='25'>two</text>\
        <text x='90' y='45'>three</text></svg>";
    let found = browser.run(include_str!("collisions.js"), piled);
    assert_eq!(found, json!(["one overlaps two", "three is cut off"]));
}
