//! YAML within limits on nesting and on what aliases expand to.

use std::path::Path;

use serde::de::DeserializeOwned;

use super::Error;

const MAX_DEPTH: usize = 64;
const MAX_NODES: usize = 2_000_000;
/// The most scalars, lists and maps that all aliases of a file may repeat together.
const MAX_ALIAS_EXPANSION: usize = 100_000;

/// Parses `text`, the contents of the file at `path`.
pub fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, Error> {
    let mut options = serde_saphyr::options! {
        budget: serde_saphyr::budget! { max_depth: MAX_DEPTH, max_nodes: MAX_NODES, max_events: 2 * MAX_NODES },
        with_snippet: false,
    };
    options.alias_limits.max_total_replayed_events = MAX_ALIAS_EXPANSION;
    serde_saphyr::from_str_with_options(text, options).map_err(|error| {
        let message = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
        let cause = message.split_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
        let cause: String = cause.chars().take(300).collect();
        Error::at(path, error.location().map_or(1, |location| location.line().max(1)), cause)
    })
}
