//! Streams a ramp into XMX, TAFFmat or a table, by the extension: `cargo run --example write_recording ramp.xmx`

use xmxkit::{Channel, Options, Spec, Writer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give a new file, and the seconds if not 1")?;
    let seconds: u32 = arguments.next().map_or(Ok(1), |seconds| seconds.parse())?;

    let mut spec = Spec::new(vec![Channel::new("Ramp", "mm", 48000.0)]);
    spec.started = Some("2024-05-17T09:30:00".into());
    let mut writer = Writer::create(path, &spec, &Options::default())?;
    let ramp: Vec<f32> = (0..48000_u16).map(f32::from).collect();
    for _ in 0..seconds {
        writer.write(0, &ramp)?;
    }
    println!("{:?}", writer.finish()?);
    Ok(())
}
