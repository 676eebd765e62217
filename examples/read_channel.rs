//! Prints the peak of a recording's first channel: `cargo run --example read_channel run7.xmx`

use xmxkit::{Document, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let document = Document::open(std::env::args_os().nth(1).ok_or("give a recording")?, &Options::default())?;
    let recording = document.recording().ok_or("the file holds no samples")?;
    let (mut chunk, mut position, mut peak) = (vec![0.0; 65536], 0, 0.0_f64);
    while let count @ 1.. = recording.read(0, 0, position, &mut chunk)? {
        peak = chunk[..count].iter().fold(peak, |peak, value| peak.max(value.abs()));
        position += count as u64;
    }
    let channel = &recording.channels()[0];
    println!("{:?}: {position} samples, with a peak of {peak} {:?}", channel.name, channel.units);
    Ok(())
}
