//! Signals that would end a job before it has removed its unfinished files.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

#[cfg(unix)]
use signal_hook::consts::signal::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
#[cfg(unix)]
use signal_hook::flag;

use super::Outcome;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub(super) fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Whether whoever started the program wants it to outlive this signal, as `nohup` does.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    use std::io::IsTerminal;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    match mask {
        Some(mask) => mask >> (signal - 1) & 1 == 1,
        // Elsewhere only unsafe code can ask. But `nohup` always takes the output off the terminal.
        None => signal == SIGHUP && !std::io::stdout().is_terminal(),
    }
}

/// Makes an interrupt fail the job's next read or write, so that it cleans up. A second one ends it at once.
#[cfg(unix)]
pub(super) fn catch_interrupts() {
    // Without a handler the outputs still never appear; only their hidden files would stay.
    for signal in [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)) {
        let _ = flag::register_conditional_shutdown(signal, Outcome::Failed as i32, INTERRUPTED.clone());
        let _ = flag::register(signal, INTERRUPTED.clone());
    }
    // Once it is caught, a write past the limit on a file's size fails as on a full disk.
    let _ = flag::register(SIGXFSZ, Arc::<AtomicBool>::default());
}

/// The same for Ctrl-C and Ctrl-Break. `signal-hook` goes through the C runtime's signals, and crashes under Wine.
#[cfg(windows)]
pub(super) fn catch_interrupts() {
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(Outcome::Failed as i32);
        }
    });
}
