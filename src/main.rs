//! The `xmxkit` program.

fn main() -> std::process::ExitCode {
    xmxkit::cli::main()
}
