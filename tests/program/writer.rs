//! The streaming writer.

use std::sync::Arc;

use xmxkit::{Address, Channel, Error, Observer, Options, Spec, Writer, XmxStyle};

use crate::folder::{Folder, assert_has};

fn spec(rates: &[f64]) -> Spec {
    let mut spec =
        Spec::new(rates.iter().zip(1..).map(|(&rate, n)| Channel::new(format!("Channel {n}"), "V", rate)).collect());
    spec.started = Some("2020-01-01T12:00:00".into());
    spec
}

#[test]
fn it_writes_the_bytes_that_synth_does() {
    let folder = Folder::new();
    // More than waits in memory, in two events with a pre-trigger and a voice.
    let recipe = "duration = 6\nevents = 2\npre_history = 2\nring = 'full'\nvoice_rate = 8000\n[[channel]]\nsignal = 'noise'\ncount = 2";
    folder.synth("a.xmx", recipe);
    let (document, mut spec, mut bytes) = (folder.open("a.xmx"), spec(&[48000.0; 2]), Vec::new());
    spec.voice_rate = Some(8000.0);
    let recording = document.recording().unwrap();
    let mut writer = Writer::new(&mut bytes, &spec).unwrap();
    for event in 0..2 {
        writer.begin_event(recording.events()[event].start(0)).unwrap();
        for channel in [1, 0] {
            let chunks = recording.samples(event, channel).unwrap().chunks::<f32>(1000 + channel);
            chunks.for_each(|chunk| writer.write(channel, &chunk.unwrap()).unwrap());
        }
        recording
            .voice(event)
            .unwrap()
            .iter::<f64>()
            .for_each(|sample| writer.write_voice(&[sample.unwrap()]).unwrap());
    }
    assert!(writer.finish().unwrap().warnings.is_empty() && bytes == folder.read("a.xmx"));
}

#[test]
fn a_pair_gets_frames_a_date_a_pre_trigger_and_a_scale() {
    let (folder, mut spec) = (Folder::new(), spec(&[1000.0; 2]));
    (spec.conversion.bits, spec.conversion.full_scale) = (Some(16), vec![2.0, 5.0]);
    let mut writer = Writer::create(folder.path("a.dat"), &spec, &Options::default()).unwrap();
    writer.begin_event(-0.001).unwrap();
    writer.write_frames(&[2.0, 1.0, -1.0, -5.0]).unwrap();
    assert!(folder.names().is_empty());
    writer.finish().unwrap();
    assert_eq!(folder.read("a.dat"), [25000_i16, 5000, -12500, -25000].map(i16::to_le_bytes).concat());
    assert_has(&folder.text("a.hdr"), &["DATE 01-01-2020", "X_OFFSET -0.001", "START_PRE_COUNT 1"]);
}

#[test]
fn addresses_and_positions_reach_the_table() {
    let (folder, mut spec) = (Folder::new(), spec(&[100.0, 10.0]));
    spec.channels[1] = spec.channels[1].clone().with_address(Address::new(8, 6, 4)).with_position(17, 3);
    spec.conversion.xmx_style = Some(XmxStyle::Recorder);
    let mut writer = Writer::create(folder.path("a.xmx"), &spec, &Options::default()).unwrap();
    (0..2).for_each(|channel| writer.write(channel, &[1.0_f32]).unwrap());
    assert_has(&writer.write_frames(&[0.0, 0.0]).unwrap_err().to_string(), &["several rates"]);
    writer.finish().unwrap();
    let second = &folder.json(0, "info --json a.xmx")["channels"][1];
    assert_eq!(
        (&second["name"], &second["position"], &second["direction"]),
        (&"8.6.4 - Channel 2".into(), &17.into(), &3.into())
    );
}

#[test]
fn what_cannot_be_written_is_refused_before_any_sample() {
    let folder = Folder::new();
    folder.write("old.dat", "precious");
    let addressed =
        |address| Spec::new(vec![Channel::new("a", "", 1.0).with_address(address), Channel::new("b", "", 1.0)]);
    let mut undated = spec(&[1.0]);
    undated.started = Some("yesterday".into());
    for (name, spec, why) in [
        ("a.xmx", spec(&[1.0; 193]), "at most 192 channels"),
        ("a.xmx", spec(&[0.0]), "no usable rate"),
        ("a.xmx", spec(&[]), "no channels"),
        ("a.xmx", addressed(Address::new(1, 1, 2)), "both have the address 1.1.2"),
        ("a.xmx", addressed(Address::new(0, 0, 0)), "run from 1.1.1"),
        ("a.xmx", undated, "`Spec::started`"),
        ("a.xsu", spec(&[1.0]), "setup"),
        ("nowhere/a.xmx", spec(&[1.0]), "nowhere"),
        ("old.hdr", spec(&[1.0]), "`Options::force`"),
    ] {
        assert_has(&Writer::create(folder.path(name), &spec, &Options::default()).expect_err(why).to_string(), &[why]);
    }
    let mut writer = Writer::create(folder.path("a.xmx"), &spec(&[1.0; 2]), &Options::default()).unwrap();
    let misuses = [
        writer.write(2, &[0.0]),
        writer.write_frames(&[0.0]),
        writer.write_voice(&[0.0]),
        writer.begin_event(f64::NAN),
    ];
    assert!(misuses.iter().all(|outcome| matches!(outcome, Err(Error::Usage(_)))));
    drop(writer);
    assert_eq!(folder.names(), ["old.dat"]);
}

#[test]
fn after_a_failed_write_no_file_with_a_gap_is_made() {
    #[derive(Default)]
    struct Disk(std::sync::atomic::AtomicBool);

    impl Observer for Disk {
        fn before_io(&self) -> std::io::Result<()> {
            let is_full = self.0.swap(false, std::sync::atomic::Ordering::SeqCst);
            if is_full { Err(std::io::ErrorKind::StorageFull.into()) } else { Ok(()) }
        }
    }
    let (folder, disk, mut options) = (Folder::new(), Arc::new(Disk::default()), Options::default());
    options.observer = Some(disk.clone());
    let mut writer = Writer::create(folder.path("a.xmx"), &spec(&[1.0]), &options).unwrap();
    disk.0.store(true, std::sync::atomic::Ordering::SeqCst);
    assert!(matches!(writer.write(0, &vec![1.0; 100_000]), Err(Error::Io { .. })));
    assert!(writer.write(0, &[1.0]).is_err() && writer.finish().is_err() && folder.names().is_empty());
}
