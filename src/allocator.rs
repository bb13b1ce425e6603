//! Makes a lack of memory an error with a message. The standard library would abort.
//!
//! It belongs to the program and not to the library, which must leave that choice to its host.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The status of any work that could not go on.
const STATUS: i32 = 2;

/// The system's allocator, which ends the program where that one would fail.
pub struct ExitOnFailure;

#[inline]
fn or_give_up(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        give_up();
    }
    memory
}

/// Standard error has no buffer, so this allocates nothing.
#[cold]
fn give_up() -> ! {
    const MESSAGE: &str = "fatinspect: error: this host has no more memory to give; \
                           raise its limit, or free some\n";

    fatinspect::restore_terminal();
    let _ = std::io::stderr().write_all(MESSAGE.as_bytes());
    std::process::exit(STATUS)
}

// SAFETY: every call goes to `System` unchanged, and its result is passed on unless it is null.
unsafe impl GlobalAlloc for ExitOnFailure {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        or_give_up(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        or_give_up(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        or_give_up(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller upholds the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}
