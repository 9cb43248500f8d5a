//! `export`, against the rules of each format.

use std::collections::BTreeMap;
use std::fs;

use itf::de::{As, Integer};
use regex::Regex;
use serde::Deserialize;
use serde_json::{Value, json};
use sexton_checker::{Format, Trace};

use crate::command::{command, root, run, sexton};

/// Looks like markup, Mermaid's syntax and a ShiViz event, all at once.
const NOTE: &str =
    "</text><script>a</script> & ]]> \u{0}\nend; %%{init}%% #35;\nnode0 {\"node0\":9}";

/// A run with a duplicate, a loss, a message left in flight, and [`NOTE`].
fn faulty_run() -> Value {
    json!({
        "format": 1, "protocol": "wtc", "bounds": {"nodes": 2},
        "faults": {"lose": 1, "duplicate": 1},
        "steps": [
            {"node": 0, "does": "creates work for node 1", "note": NOTE},
            {"node": 0, "does": "goes idle"},
            {"node": 0, "does": "returns its weight"},
            {"duplicates": "a return", "to": "host"},
            {"loses": "a return", "to": "host"},
            {"node": "host", "receives": "a return"},
        ],
    })
}

fn export(trace: &Value, format: Format) -> String {
    sexton::catalog().export(&Trace::from_json(&trace.to_string()).unwrap(), format).unwrap()
}

/// Every committed trace, and [`faulty_run`].
fn traces() -> Vec<Value> {
    let folders = fs::read_dir(root().join("traces")).unwrap();
    let files = folders.flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap());
    let read = files.map(|file| serde_json::from_slice(&fs::read(file.unwrap().path()).unwrap()));
    let traces: Vec<_> = read.map(Result::unwrap).chain([faulty_run()]).collect();
    assert!(traces.len() > 50);
    traces
}

fn steps(trace: &Value) -> usize {
    trace["steps"].as_array().unwrap().len()
}

#[test]
fn the_itf_crate_reads_every_trace() {
    for trace in traces() {
        let read: itf::Trace<itf::Value> =
            serde_json::from_str(&export(&trace, Format::Itf)).unwrap();
        assert_eq!(read.states.len(), steps(&trace) + 1);
        for state in &read.states {
            let itf::Value::Record(variables) = &state.value else { panic!("{state:?}") };
            assert!(read.vars.iter().all(|name| variables.get(name).is_some()), "{state:?}");
        }
        assert_eq!(read.loop_index, trace["loop_from"].as_u64().map(|step| step - 1));
        if let Some(entry) = read.loop_index {
            assert_eq!(read.states[entry as usize].value, read.states[steps(&trace)].value);
        }
    }
}

#[test]
fn itf_decodes_into_a_readers_own_types() {
    #[derive(Deserialize)]
    struct Node {
        active: bool,
        #[serde(with = "As::<Integer>")]
        weight: u32,
    }
    #[derive(Deserialize)]
    struct System {
        node0: Node,
        in_flight: Vec<Message>,
    }
    #[derive(Deserialize)]
    struct Message {
        message: String,
    }
    let read = itf::trace_from_str::<System>(&export(&faulty_run(), Format::Itf)).unwrap();
    let itf::State { meta, value: System { node0, in_flight } } = &read.states[1];
    assert_eq!((node0.active, node0.weight), (true, 1));
    assert_eq!(in_flight[0].message, "work with weight 1");
    assert_eq!(meta.other["note"], NOTE);
}

type Clock = BTreeMap<String, u64>;

/// Each event's host and clock, as ShiViz reads them: by the pattern on the log's first line.
fn shiviz_events(trace: &Value) -> Vec<(String, Clock)> {
    let log = export(trace, Format::Shiviz);
    let (pattern, events) = log.split_once("\n\n").unwrap();
    let pattern = Regex::new(&pattern.replace('{', r"\{")).unwrap();
    let found: Vec<_> = (pattern.captures_iter(events))
        .map(|event| (event["host"].to_owned(), serde_json::from_str(&event["clock"]).unwrap()))
        .collect();
    assert_eq!(found.len() * 2, events.lines().count());
    found
}

#[test]
fn every_shiviz_log_keeps_the_clock_rules() {
    for trace in traces() {
        let events = shiviz_events(&trace);
        assert!(events.len() > steps(&trace));
        let mut history = BTreeMap::<&str, Vec<&Clock>>::new();
        for (host, clock) in &events {
            let own = history.entry(host).or_default();
            let previous = own.last().copied();
            own.push(clock);
            assert_eq!(clock[host], own.len() as u64);
            // Each entry names an earlier event, and this one knows all that those knew.
            let causes = clock.iter().map(|(host, &time)| history[&**host][time as usize - 1]);
            for cause in causes.chain(previous) {
                assert!(cause.iter().all(|(host, time)| clock[host] >= *time), "{trace}");
            }
        }
    }
}

#[test]
fn in_shiviz_a_receiver_hears_of_the_sending() {
    let (host, clock) = shiviz_events(&faulty_run()).pop().unwrap();
    assert_eq!((&*host, json!(clock)), ("host", json!({"host": 2, "node0": 4})));
}

/// The words of a picture, which must be XML with none but plain shapes in it.
fn words_in_picture(trace: &Value) -> String {
    let picture = export(trace, Format::Svg);
    let document = roxmltree::Document::parse(&picture).unwrap();
    let elements = || document.descendants().filter(roxmltree::Node::is_element);
    let plain = ["svg", "title", "style", "rect", "path", "text"];
    assert!(elements().all(|element| plain.contains(&element.tag_name().name())));
    let texts = elements().filter(|element| element.has_tag_name("text"));
    texts.filter_map(|text| text.text()).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_picture_stands_alone_and_says_what_is_wrong() {
    for trace in traces() {
        let words = words_in_picture(&trace);
        assert!(words.contains(&format!("The system after step {}", steps(&trace))), "{words}");
        assert_eq!(words.contains("The loop begins"), trace["loop_from"].is_u64());
        if let Some(property) = trace["expect"].as_str() {
            assert!(words.contains(&format!("{property} is violated")), "{words}");
        }
    }
}

#[test]
fn a_picture_says_in_words_what_it_shows_in_colour() {
    let words = words_in_picture(&faulty_run());
    for sign in ["(lost)", "(duplicated)", "(in flight)", "ACTIVE", "idle", "<script>a</script>"] {
        assert!(words.contains(sign), "{sign}: {words}");
    }
    let picture = |file| sexton(&format!("export traces/{file}.json --format svg")).stdout;
    assert!(picture("scenarios/figure-2").contains(">freed<"));
    assert!(picture("scenarios/figure-2").contains("class=\"reference wrong\""));
    assert!(picture("basic-rc/cycle").contains(">garbage<"));
    assert!(picture("scenarios/figure-6").contains(">live<"));
}

#[test]
fn mermaid_has_none_but_our_own_syntax() {
    let text = r"([\w ,.'()\[\]-]|#\d+;|<br/>)+";
    let statement = Regex::new(&format!(
        r"^    (participant \w+ as [\w ]+|loop for ever|end|(Note over [\w,]+|\w+(->>|-x|--\))\w+): {text})$"
    ))
    .unwrap();
    for trace in traces() {
        let diagram = export(&trace, Format::Mermaid);
        let lines: Vec<_> = diagram.strip_prefix("sequenceDiagram\n").unwrap().lines().collect();
        assert!(lines.iter().all(|line| statement.is_match(line)), "{diagram}");
        assert_eq!(lines.contains(&"    end"), trace["loop_from"].is_u64());
    }
    let diagram = export(&faulty_run(), Format::Mermaid);
    for arrow in ["node0-xhost: lost", "node0->>host: 6.", "node0--)node1: still in flight"] {
        assert!(diagram.contains(arrow), "{diagram}");
    }
}

#[test]
fn export_writes_a_file_and_a_failure_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let export =
        |arguments: &str| run(command(&format!("export {arguments}")).current_dir(&folder));
    let contents = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let mut long = faulty_run();
    long["steps"] = vec![long["steps"][1].clone(); 2001].into();
    fs::write(folder.path().join("long.json"), long.to_string()).unwrap();
    fs::write(folder.path().join("run.json"), faulty_run().to_string()).unwrap();

    assert_eq!(export("run.json --format svg --output run.svg").status, 0);
    export("long.json --format itf --output run.svg").assert_refused("at most 2,000");
    export("run.json --format svg --output ./run.json").assert_refused("the trace itself");
    export("run.json --format svg --output no/run.svg").assert_refused("cannot write no/run.svg");
    export("run.json --format mermade").assert_refused("mermaid");
    export("gone.json --format svg").assert_refused("gone.json");
    assert_eq!(contents("run.svg"), export("run.json --format svg").stdout);
    assert_eq!(contents("run.json"), faulty_run().to_string());
}
