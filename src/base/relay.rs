//! Makes items on one core while another uses them, in order and in bounded memory.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use super::workers;

/// Handing items over wakes a thread, which costs as much as some dozen of them.
const BATCH: usize = 1024;
/// So many batches go round.
const BATCHES: usize = 3;

/// The items are reused with their buffers, so only the first `len` count.
#[derive(Default)]
struct Batch<T> {
    items: Vec<T>,
    len: usize,
}

/// A maker overwrites an item with the next, and gives false at the end. It is built on the thread
/// that runs it. The first error of `take` stops it.
pub fn relay<T, M, E>(
    new_maker: impl Fn() -> M + Sync,
    mut take: impl FnMut(&mut T) -> Result<(), E>,
) -> Result<(), E>
where
    T: Default + Send,
    M: FnMut(&mut T) -> bool,
{
    if workers::count() == 1 {
        return in_turn(new_maker(), take);
    }

    thread::scope(|scope| {
        let (give_back, empty) = mpsc::channel();
        let (hand_over, full) = mpsc::channel();
        let work = || fill(new_maker(), empty, hand_over);
        if thread::Builder::new().spawn_scoped(scope, work).is_err() {
            return in_turn(new_maker(), take);
        }

        // Sending fails only once the maker has ended.
        for _ in 0..BATCHES {
            let _ = give_back.send(Batch::default());
        }
        for mut batch in full {
            batch.items[..batch.len]
                .iter_mut()
                .try_for_each(&mut take)?;
            let _ = give_back.send(batch);
        }
        Ok(())
    })
}

/// The same on one thread.
#[inline]
pub fn in_turn<T: Default, E>(
    mut make: impl FnMut(&mut T) -> bool,
    mut take: impl FnMut(&mut T) -> Result<(), E>,
) -> Result<(), E> {
    let mut item = T::default();
    while make(&mut item) {
        take(&mut item)?;
    }
    Ok(())
}

fn fill<T: Default>(
    mut make: impl FnMut(&mut T) -> bool,
    empty: Receiver<Batch<T>>,
    full: Sender<Batch<T>>,
) {
    for mut batch in empty {
        batch.items.resize_with(BATCH, T::default);
        batch.len = 0;
        while batch.len < BATCH && make(&mut batch.items[batch.len]) {
            batch.len += 1;
        }

        let is_last = batch.len < BATCH;
        if full.send(batch).is_err() || is_last {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counter(end: usize) -> impl FnMut(&mut usize) -> bool {
        let mut numbers = 0..end;
        move |item| numbers.next().map(|number| *item = number).is_some()
    }

    #[test]
    fn every_item_comes_once_and_in_order() {
        for count in [0, 1, BATCH - 1, BATCH, BATCH + 1, 3 * BATCH * BATCHES] {
            let mut taken = Vec::new();
            let keep = |item: &mut usize| {
                taken.push(*item);
                Ok::<_, ()>(())
            };
            relay(|| counter(count), keep).unwrap();
            assert!(taken.into_iter().eq(0..count));
        }
    }

    #[test]
    fn an_error_stops_a_maker_that_has_no_end() {
        let refuse = |item: &mut usize| if *item < 1000 { Ok(()) } else { Err(*item) };
        assert_eq!(relay(|| counter(usize::MAX), refuse), Err(1000));
    }
}
