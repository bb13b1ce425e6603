//! Results that are costly to work out, kept from their first need on and shared between threads.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

type Cell<V> = Arc<Mutex<Option<Arc<V>>>>;

pub struct Memo<K, V> {
    cells: Mutex<HashMap<K, Cell<V>>>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self {
            cells: Mutex::default(),
        }
    }
}

impl<K: Eq + Hash, V> Memo<K, V> {
    /// The value for `key`, built now if it is not there yet.
    ///
    /// A thread that wants a value under construction waits for it; other keys are not held up.
    /// A failure is not kept, so work that was cancelled starts afresh on the next call.
    pub fn get_or_build<E>(
        &self,
        key: K,
        build: impl FnOnce() -> Result<V, E>,
    ) -> Result<Arc<V>, E> {
        let cell = self.cell(key);
        let mut kept = cell.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = kept.as_ref() {
            return Ok(Arc::clone(value));
        }

        let value = Arc::new(build()?);
        *kept = Some(Arc::clone(&value));
        Ok(value)
    }

    /// The value for `key` if it can be had at once. It neither builds nor waits.
    #[cfg(feature = "browse")]
    pub fn if_built(&self, key: K) -> Option<Arc<V>> {
        self.cell(key).try_lock().ok()?.clone()
    }

    fn cell(&self, key: K) -> Cell<V> {
        let mut cells = self.cells.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(cells.entry(key).or_default())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering};

    use super::*;

    #[test]
    fn threads_share_one_build() {
        let memo = Memo::default();
        let builds = AtomicU32::new(0);
        let build = || Ok::<_, ()>(builds.fetch_add(1, Ordering::Relaxed));

        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| assert_eq!(*memo.get_or_build("key", build).unwrap(), 0));
            }
        });

        assert_eq!(builds.into_inner(), 1);
    }

    #[test]
    fn a_failure_is_not_kept() {
        let memo = Memo::default();
        assert_eq!(memo.get_or_build(1, || Err("stopped")), Err("stopped"));
        assert_eq!(memo.get_or_build(1, || Ok::<_, &str>(7)), Ok(Arc::new(7)));
    }
}
