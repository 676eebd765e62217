//! Signals that would end a job before it has removed its unfinished files.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::signal::*;
use signal_hook::flag;

use super::Outcome;

#[cfg(unix)]
const INTERRUPTS: [c_int; 3] = [SIGINT, SIGTERM, SIGHUP];
#[cfg(windows)]
const INTERRUPTS: [c_int; 3] = [SIGINT, SIGTERM, SIGBREAK];

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub(super) fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Whether whoever started the program wants it to outlive this signal, as `nohup` does.
#[cfg(unix)]
fn is_ignored(signal: c_int) -> bool {
    use std::io::IsTerminal;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    match mask {
        Some(mask) => mask >> (signal - 1) & 1 == 1,
        // Elsewhere only unsafe code can ask. But `nohup` always takes the output off the terminal.
        None => signal == SIGHUP && !std::io::stdout().is_terminal(),
    }
}

#[cfg(windows)]
fn is_ignored(_: c_int) -> bool {
    false
}

/// Makes an interrupt fail the job's next read or write, so that it cleans up. A second one ends it at once.
pub(super) fn catch_interrupts() {
    // Without a handler the outputs still never appear; only their hidden files would stay.
    for signal in INTERRUPTS.into_iter().filter(|&signal| !is_ignored(signal)) {
        let _ = flag::register_conditional_shutdown(signal, Outcome::Failed as c_int, INTERRUPTED.clone());
        let _ = flag::register(signal, INTERRUPTED.clone());
    }
    // Once it is caught, a write past the limit on a file's size fails as on a full disk.
    #[cfg(unix)]
    let _ = flag::register(SIGXFSZ, Arc::<AtomicBool>::default());
}
