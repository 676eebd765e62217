//! Renames a setup's first channel: `cargo run --example edit_setup rig.xsu edited.xsu`

use std::io::Write;

use xmxkit::{Document, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths = std::env::args_os().skip(1);
    let (input, output) = paths.next().zip(paths.next()).ok_or("give a setup and a new file")?;
    let document = Document::open(input, &Options::default())?;
    let mut setup = document.setup().filter(|_| document.report().is_valid()).ok_or("no sound setup")?.clone();
    setup.groups[0].modules[0].channels[0].name = "Hub X".into();
    let bytes = setup.to_bytes()?;
    Ok(std::fs::File::create_new(output)?.write_all(&bytes)?)
}
