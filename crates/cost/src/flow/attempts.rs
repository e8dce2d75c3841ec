//! A memo for searches that need each other.

use std::collections::BTreeMap;

enum Attempt<V> {
    Open,
    /// At this depth of nested searches.
    Failed(usize),
    Found(V),
}

/// A search may have failed only because it needed one that was open, or because it lay too deep. So it is made again
/// when it is asked for at a lesser depth.
pub struct Attempts<K, V>(BTreeMap<K, Attempt<V>>);

impl<K: Ord + Clone, V: Clone> Attempts<K, V> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// The outcome that stands. Without one, the caller must search and then [`Self::close`].
    pub fn open(&mut self, key: &K, depth: usize) -> Option<Option<V>> {
        match self.0.get(key) {
            Some(Attempt::Found(value)) => Some(Some(value.clone())),
            Some(Attempt::Open) => Some(None),
            Some(Attempt::Failed(earlier)) if *earlier <= depth => Some(None),
            Some(Attempt::Failed(_)) | None => {
                self.0.insert(key.clone(), Attempt::Open);
                None
            }
        }
    }

    pub fn close(&mut self, key: K, depth: usize, found: Option<V>) -> Option<V> {
        self.0.insert(key, found.clone().map_or(Attempt::Failed(depth), Attempt::Found));
        found
    }

    pub fn forget_failures(&mut self) {
        self.0.retain(|_, attempt| !matches!(attempt, Attempt::Failed(_)));
    }
}
