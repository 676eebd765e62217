//! Prints the peak of a recording's first channel: `cargo run --example read_channel run7.xmx`

use xmxkit::{Document, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let document = Document::open(std::env::args_os().nth(1).ok_or("give a recording")?, &Options::default())?;
    let samples = document.recording().ok_or("the file holds no samples")?.samples(0, 0)?;
    let mut peak = 0.0_f32;
    for chunk in samples.chunks::<f32>(65536) {
        peak = chunk?.into_iter().fold(peak, |peak, value| peak.max(value.abs()));
    }
    let (channel, count, start) = (samples.channel(), samples.len(), samples.start());
    println!("{:?}: {count} samples from {start} s, with a peak of {peak} {:?}", channel.name, channel.units);
    println!("lost: {:?}", samples.lost());
    Ok(())
}
