//! An allocator that counts. libFuzzer's own `-malloc_limit_mb` needs a sanitizer, and stable Rust has none.
//!
//! It refuses the very request that goes too far, so the fault is found even if the memory would never be touched, and
//! the backtrace shows who asked.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;

use mimalloc::MiMalloc;

/// An allocation is one step, and one more for so many bytes.
const BYTES_PER_STEP: usize = 256;

// For each thread, since libFuzzer runs every input on one, and `just fuzz` keeps the library to that one.
thread_local! {
    static ROOM: Cell<usize> = const { Cell::new(usize::MAX) };
    static STEPS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Whether there is room for so many more bytes.
fn claim(bytes: usize) -> bool {
    STEPS.set(STEPS.get().wrapping_add(1 + (bytes / BYTES_PER_STEP) as u64));
    let left = ROOM.get().checked_sub(bytes);
    // Reporting a refusal needs memory too.
    ROOM.set(left.unwrap_or(usize::MAX));
    left.is_some()
}

fn release(bytes: usize) {
    ROOM.set(ROOM.get().saturating_add(bytes));
}

// SAFETY: each request goes to `MiMalloc` unchanged, or is refused with a null pointer.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if claim(layout.size()) { unsafe { MiMalloc.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        release(layout.size());
        if claim(size) { unsafe { MiMalloc.realloc(pointer, layout, size) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        release(layout.size());
        unsafe { MiMalloc.dealloc(pointer, layout) }
    }
}

/// Runs `work`, and aborts with "memory allocation of N bytes failed" once it holds more than `bytes` of its own.
pub(crate) fn with_room<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    ROOM.set(bytes);
    let result = work();
    ROOM.set(usize::MAX);
    result
}

pub(crate) fn steps() -> u64 {
    STEPS.get()
}
