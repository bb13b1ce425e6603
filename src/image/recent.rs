//! Keeps the most recently used of things that are costly both to make and to hold.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A number that no other caller gets, to make keys of.
pub fn new_key() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// It is meant for a few hundred values at most, which it searches one by one.
pub struct Recent<K, V> {
    /// The most that all values may weigh together.
    capacity: u64,
    /// The most recently used is last.
    kept: Mutex<Vec<Kept<K, V>>>,
}

struct Kept<K, V> {
    key: K,
    value: Arc<V>,
    weight: u64,
}

impl<K: PartialEq, V> Recent<K, V> {
    pub const fn new(capacity: u64) -> Self {
        Self {
            capacity,
            kept: Mutex::new(Vec::new()),
        }
    }

    fn kept(&self) -> MutexGuard<'_, Vec<Kept<K, V>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, key: &K) -> Option<Arc<V>> {
        self.take_up(|item| item.key == *key)
    }

    pub fn find(&self, is_wanted: impl Fn(&V) -> bool) -> Option<Arc<V>> {
        self.take_up(|item| is_wanted(&item.value))
    }

    /// The most recent that fits, which thereby becomes the most recent of all.
    fn take_up(&self, fits: impl Fn(&Kept<K, V>) -> bool) -> Option<Arc<V>> {
        let mut kept = self.kept();
        let index = kept.iter().rposition(fits)?;
        let value = Arc::clone(&kept[index].value);
        kept[index..].rotate_left(1);
        Some(value)
    }

    /// Makes room by dropping what has gone unused the longest.
    pub fn keep(&self, key: K, value: V, weight: u64) -> Arc<V> {
        let shared = Arc::new(value);
        let value = Arc::clone(&shared);

        let mut kept = self.kept();
        kept.push(Kept { key, value, weight });
        let mut total: u64 = kept.iter().map(|item| item.weight).sum();
        while total > self.capacity {
            total -= kept.remove(0).weight;
        }
        shared
    }

    pub fn forget(&self, is_unwanted: impl Fn(&K) -> bool) {
        self.kept().retain(|item| !is_unwanted(&item.key));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_went_unused_the_longest_makes_room() {
        let recent = Recent::new(5);
        recent.keep('a', 1, 2);
        recent.keep('b', 2, 2);
        recent.get(&'a');
        recent.keep('c', 3, 2);

        let values = ['a', 'b', 'c'].map(|key| recent.get(&key).map(|value| *value));
        assert_eq!(values, [Some(1), None, Some(3)]);
    }

    #[test]
    fn what_is_too_heavy_to_keep_is_still_handed_back() {
        let recent = Recent::new(5);
        assert_eq!(*recent.keep('a', 1, 6), 1);
        assert_eq!(recent.get(&'a'), None);
    }
}
