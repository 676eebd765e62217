//! Shows a file's findings with miette: `cargo run --example show_findings run7.xmx`

use xmxkit::{Options, miette};

fn main() -> miette::Result<()> {
    let path = std::env::args_os().nth(1).ok_or_else(|| miette::miette!("give a file"))?;
    for finding in xmxkit::check(path, &Options::default())?.findings()? {
        println!("{:?}", miette::Report::new(finding));
    }
    Ok(())
}
