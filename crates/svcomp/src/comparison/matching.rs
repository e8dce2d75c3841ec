//! Recognises the same task in results that were made in different folders.
//!
//! A task is known by its property, its file name without the extension, and the folder that holds it. Fewer
//! folders count if some source records none, and more if that is needed to tell a source's tasks apart.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use crate::Error;
use crate::error::excerpt;
use crate::results::{Results, Run};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TaskKey {
    /// The end of the path that is enough to know it.
    pub name: String,
    pub property: String,
}

/// For each source, its runs by task.
pub fn runs_by_task<'a>(sources: &[&'a Results]) -> Result<Vec<BTreeMap<TaskKey, &'a Run>>, Error> {
    let mut namesakes: BTreeMap<(&str, &str), Vec<Named>> = BTreeMap::new();
    for (source, results) in sources.iter().enumerate() {
        for run in &results.runs {
            let path = parts(&run.task);
            let name = path.last().copied().unwrap_or_default();
            namesakes.entry((name, &run.property)).or_default().push(Named { source, path, run });
        }
    }
    let mut by_task = vec![BTreeMap::new(); sources.len()];
    for group in namesakes.values() {
        let depth = telling_depth(group);
        for named @ Named { source, run, .. } in group {
            match by_task[*source].entry(TaskKey { name: named.end(depth).join("/"), property: run.property.clone() }) {
                Entry::Vacant(entry) => _ = entry.insert(*run),
                Entry::Occupied(entry) if entry.get().status == run.status => {}
                Entry::Occupied(_) => {
                    let Results { file, origin, .. } = sources[*source];
                    let cause = format!("{} has two different results for {}", origin.tool, excerpt(&run.task));
                    return Err(Error::new(file, cause));
                }
            }
        }
    }
    Ok(by_task)
}

struct Named<'a> {
    source: usize,
    path: Vec<&'a str>,
    run: &'a Run,
}

impl Named<'_> {
    fn end(&self, depth: usize) -> &[&str] {
        &self.path[self.path.len().saturating_sub(depth)..]
    }
}

fn parts(task: &str) -> Vec<&str> {
    let bare = [".yml", ".yaml", ".c", ".i"].iter().find_map(|ending| task.strip_suffix(ending)).unwrap_or(task);
    bare.split(['/', '\\']).filter(|part| !["", ".", ".."].contains(part)).collect()
}

/// How many parts of the path it takes to tell apart these tasks of one name.
fn telling_depth(group: &[Named]) -> usize {
    let distinct = |depth| group.iter().map(|named| (named.source, named.end(depth))).collect::<BTreeSet<_>>().len();
    let all = distinct(usize::MAX);
    let mut depth = if group.iter().all(|named| named.path.len() > 1) { 2 } else { 1 };
    while distinct(depth) < all {
        depth += 1;
    }
    depth
}
