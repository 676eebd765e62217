//! The `xmxkit` program.

use std::process::ExitCode;
use std::thread;

/// What Linux and macOS give the main thread. Windows gives it one eighth.
const STACK_BYTES: usize = 8 << 20;

fn main() -> ExitCode {
    if cfg!(windows)
        && let Ok(program) = thread::Builder::new().stack_size(STACK_BYTES).spawn(xmxkit::cli::main)
    {
        return program.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    }
    xmxkit::cli::main()
}
