//! A list that only grows, and whose clones share all but its newest items.

use std::sync::Arc;

const BLOCK: usize = 1024;

#[derive(Clone, Default)]
pub struct Pile<T> {
    full: Arc<Vec<Arc<[T]>>>,
    newest: Vec<T>,
}

impl<T: Copy> Pile<T> {
    pub fn len(&self) -> usize {
        self.full.len() * BLOCK + self.newest.len()
    }

    pub fn extend(&mut self, mut items: &[T]) {
        while !items.is_empty() {
            let room = BLOCK - self.newest.len();
            let (fitting, rest) = items.split_at(room.min(items.len()));
            self.newest.extend_from_slice(fitting);
            items = rest;
            if self.newest.len() == BLOCK {
                Arc::make_mut(&mut self.full).push(self.newest.as_slice().into());
                self.newest.clear();
            }
        }
    }

    /// The first item that is not `before`, in a pile where all that are come first.
    pub fn first_after(&self, before: impl Fn(&T) -> bool) -> Option<T> {
        let index = self.full.partition_point(|block| before(&block[BLOCK - 1]));
        let block: &[T] = self.full.get(index).map_or(&self.newest, |block| block);
        block.get(block.partition_point(before)).copied()
    }

    pub fn to_vec(&self) -> Vec<T> {
        let mut items = self.full.concat();
        items.extend_from_slice(&self.newest);
        items
    }
}
