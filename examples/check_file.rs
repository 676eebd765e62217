//! Lists what is wrong with a file: `cargo run --example check_file run7.xmx`

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let report = xmxkit::check(std::env::args_os().nth(1).ok_or("give a file")?, &xmxkit::Options::default())?;
    for found in &report.diagnostics {
        println!("{} {} at byte {}: {}", found.severity, found.rule, found.offset, found.message);
    }
    if report.is_valid() { Ok(()) } else { Err("the file is invalid".into()) }
}
