//! Writes a ramp as XMX, TAFFmat or CSV, by the extension: `cargo run --example write_recording ramp.xmx`

use xmxkit::{Channel, Conversion, Options, Recording};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let ramp = (0..1000_u16).map(f32::from).collect();
    let recording = Recording::from_samples(vec![(Channel::new("Ramp", "mm", 1000.0), ramp)]);
    let path = std::env::args_os().nth(1).ok_or("give a new file")?;
    println!("{:?}", recording.save(path, &Conversion::default(), &Options::default())?);
    Ok(())
}
