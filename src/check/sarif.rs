//! The results of `check` as a SARIF 2.1.0 log. A proved check is no result, as viewers show each result as a finding.

use std::collections::BTreeSet;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

const NOT_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// In SARIF's messages, square brackets make a link.
fn message(plain: &str) -> Value {
    json!({ "text": plain.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]") })
}

fn location(at: &Value) -> Value {
    let file = text(&at["file"]);
    let uri =
        format!("{}{}", if file.starts_with('/') { "file://" } else { "" }, utf8_percent_encode(file, NOT_IN_PATH));
    let [line, column] = ["line", "column"].map(|key| at[key].as_u64().unwrap_or(1).max(1));
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri }, "region": { "startLine": line, "startColumn": column } } })
}

/// The inputs and the last assignments, and then the violation.
fn code_flow(run: &Value) -> Value {
    let step = |at: &Value, words: String| {
        let mut location = location(at);
        location["message"] = message(&words);
        json!({ "location": location })
    };
    let name = |input: &'_ Value| input["receiver"].as_str().unwrap_or(text(&input["name"])).to_owned();
    let inputs =
        items(&run["inputs"]).map(|input| step(input, format!("input: {} = {}", name(input), text(&input["value"]))));
    let trace =
        items(&run["trace"]).map(|write| step(write, format!("{} = {}", text(&write["place"]), text(&write["value"]))));
    let end = step(&run["violation"], text(&run["violation"]["message"]).to_owned());
    json!({ "threadFlows": [{ "locations": inputs.chain(trace).chain([end]).collect::<Vec<_>>() }] })
}

fn result(entry: &Value, check: &Value) -> Value {
    let (run, function) = (&check["counterexample"], text(&entry["function"]));
    let mut result = json!({ "ruleId": check["category"], "locations": [location(check)] });
    if run.is_null() {
        (result["kind"], result["level"]) = (json!("open"), json!("none"));
        result["message"] = message(&format!("From {function}, this check is neither proved nor seen to fail."));
    } else {
        (result["kind"], result["level"], result["codeFlows"]) =
            (json!("fail"), json!("error"), json!([code_flow(run)]));
        result["message"] = message(&format!("From {function}: {}.", text(&run["violation"]["message"])));
    }
    result
}

/// `entries` is that key of the JSON report.
pub fn log(entries: &Value) -> Value {
    let checks = || items(entries).flat_map(|entry| items(&entry["checks"]).map(move |check| (entry, check)));
    let results: Vec<_> =
        checks().filter(|(_, check)| check["status"] != "proved").map(|(entry, check)| result(entry, check)).collect();
    let categories: BTreeSet<_> = checks().map(|(_, check)| text(&check["category"])).collect();
    let rules: Vec<_> = categories.into_iter().map(|category| json!({ "id": category })).collect();
    let notes = items(entries).flat_map(|entry| items(&entry["warnings"]).chain(entry["stopped"].get("message")));
    let notes: Vec<_> = notes.map(|note| json!({ "level": "warning", "message": message(text(note)) })).collect();
    let has_crashed = items(entries).any(|entry| matches!(text(&entry["stopped"]["reason"]), "crash" | "unreadable"));
    json!({
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "chora", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "invocations": [{ "executionSuccessful": !has_crashed, "toolExecutionNotifications": notes }],
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    })
}
