//! The voice memo and the other files beside a pair.

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

use crate::folder::{Folder, assert_has, assert_lacks};

/// Writes a memo of 8 bits, as an LX-10 does.
fn write_memo(folder: &Folder, name: &str, samples: &[i8]) {
    let spec = WavSpec { channels: 1, sample_rate: 8000, bits_per_sample: 8, sample_format: SampleFormat::Int };
    let mut writer = WavWriter::create(folder.path(name), spec).unwrap();
    samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
}

/// The bits and the samples of a file of integers.
fn heard(folder: &Folder, name: &str) -> (u16, Vec<i16>) {
    let reader = WavReader::open(folder.path(name)).unwrap();
    (reader.spec().bits_per_sample, reader.into_samples().map(Result::unwrap).collect())
}

#[test]
fn voice_becomes_a_wav_that_later_conversions_carry() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --voice-rate 8000 --duration 0.01");
    folder.run("convert a.xmx -o a.hdr");
    assert_has(&folder.text("a.hdr"), &["VOICE_MEMO 16,160\r\n"]);
    assert_eq!(heard(&folder, "a.wav").0, 16);
    assert_has(&folder.run("info a.hdr"), &["a.wav"]);
    folder.run("convert a.hdr -o b.hdr --dialect lx10");
    assert_has(&folder.text("b.hdr"), &["VOICE_MEMO 16BITS,160\r\n"]);
    assert_eq!(folder.read("b.wav"), folder.read("a.wav"));
    assert_has(&folder.run("convert a.hdr -o b.csv"), &["a.wav is not carried over"]);
    let document = folder.open("a.hdr");
    document.recording().unwrap().save(folder.path("c.hdr"), &Default::default(), &Default::default()).unwrap();
    assert_eq!(folder.read("c.wav"), folder.read("a.wav"));
}

#[test]
fn a_gx1_gets_its_own_voice_key_and_format() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --voice-rate 8000 --duration 0.01");
    folder.run("convert a.xmx -o a.hdr");
    let tone = (0..80).map(|index| 32768.0 * (std::f64::consts::TAU * 440.0 * f64::from(index) / 8000.0).sin());
    for source in ["a.xmx", "a.hdr"] {
        folder.run(&format!("convert {source} -o g.hdr --dialect gx1 --force"));
        assert_has(&folder.text("g.hdr"), &["\nGX-1_VOICE_MEMO WAV_FORM 16BITS 8KHZ AFTER TRIGGER\r\n"]);
        assert_lacks(&folder.text("g.hdr"), &["\nVOICE_MEMO"]);
        let (bits, samples) = heard(&folder, "g.wav");
        assert_eq!((bits, samples.len()), (16, 80));
        assert!(samples.iter().zip(tone.clone()).all(|(&sample, right)| (f64::from(sample) - right).abs() <= 1.0));
    }
    assert_has(&folder.run("convert g.hdr -o l.hdr"), &["no place for `GX-1_VOICE_MEMO WAV_FORM"]);
    assert_has(&folder.text("l.hdr"), &["\nVOICE_MEMO 16,160\r\n"]);
    assert_has(&folder.run("synth -o s.hdr --dialect gx1 --voice-rate 11025"), &["keeps its 11025 Hz"]);

    folder.pair("m", "CH1_a", &[0], "", "DEVICE LX-10|VOICE_MEMO 8BITS,2");
    write_memo(&folder, "m.wav", &[-128, 3]);
    folder.run("convert m.hdr -o n.hdr --dialect gx1");
    assert_eq!(heard(&folder, "n.wav"), (16, vec![-32768, 768]));
}

#[test]
fn a_wav_is_the_memo_only_if_the_header_announces_one() {
    let folder = Folder::new();
    folder.pair("a", "CH1_a", &[1, 2], "", "");
    folder.run("convert a.hdr -o a.wav");
    folder.run("convert a.hdr -o a.wav --force");
    assert_has(&folder.run("convert a.hdr -o b.hdr"), &["a.wav is left out"]);
    folder.run("repair a.hdr -o c.hdr");
    assert!(!folder.path("b.wav").exists() && !folder.path("c.wav").exists());

    folder.pair("m", "CH1_a", &[1, 2], "", "VOICE_MEMO 8BITS,4");
    assert_has(&folder.run("convert m.hdr -o n.hdr"), &["m.wav is missing"]);
    assert_lacks(&folder.text("n.hdr"), &["VOICE_MEMO"]);
    assert_has(&folder.exits(2, "convert a.hdr -o m.wav --force"), &["a pair's voice memo"]);
    write_memo(&folder, "m.wav", &[1, 2]);
    assert_has(&folder.run("convert m.hdr -o o.hdr"), &["the header announces 4"]);
    folder.write("m.wav", "junk");
    assert_has(&folder.run("convert m.hdr -o p.hdr"), &["copied as it is"]);
}

#[test]
fn voice_and_gps_go_with_the_first_part_and_come_back_from_it() {
    let folder = Folder::new();
    folder.run("synth -o a.hdr --voice-rate 8000 --rate 100 --channels 1");
    folder.write("a.gps", "fixes");
    folder.run("convert a.hdr -o p.hdr --split-size 200");
    assert_lacks(&folder.text("p-002.hdr"), &["VOICE_MEMO"]);
    assert_lacks(&folder.run("convert p-002.hdr --join -o j.hdr"), &["warning"]);
    assert_eq!((folder.read("j.wav"), folder.text("j.gps")), (folder.read("a.wav"), "fixes".into()));
}

#[test]
fn the_memos_of_several_parts_are_joined() {
    let folder = Folder::new();
    for part in [1, 2] {
        folder.pair(&format!("p-00{part}"), "CH1_a", &[0], "", &format!("DIVIDE {part}|VOICE_MEMO 8BITS,2"));
    }
    write_memo(&folder, "p.wav", &[7, 8]);
    folder.run("convert p-001.hdr --join -o shared.hdr");
    assert_eq!(heard(&folder, "shared.wav"), (8, vec![7, 8]));
    write_memo(&folder, "p-001.wav", &[1, 2]);
    write_memo(&folder, "p-002.wav", &[3, 4]);
    folder.run("convert p-001.hdr --join -o j.hdr");
    assert_eq!(heard(&folder, "j.wav"), (8, vec![1, 2, 3, 4]));
    assert_has(&folder.text("j.hdr"), &["VOICE_MEMO 8,4\r\n"]);
}

#[test]
fn a_memo_of_floats_becomes_integers_and_its_clipping_is_told() {
    let folder = Folder::new();
    folder.pair("a", "CH1_a", &[0], "", "DEVICE LX-1000|VOICE_MEMO 32,12");
    let spec = WavSpec { channels: 1, sample_rate: 8000, bits_per_sample: 32, sample_format: SampleFormat::Float };
    let mut writer = WavWriter::create(folder.path("a.wav"), spec).unwrap();
    [0.5_f32, -1.0, 3.0].into_iter().for_each(|sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
    assert_has(&folder.run("convert a.hdr -o b.hdr"), &["16-bit integers, which clips 1 sample"]);
    assert_eq!(heard(&folder, "b.wav"), (16, vec![16384, -32768, 32767]));
    assert_has(&folder.text("b.hdr"), &["VOICE_MEMO 16,6\r\n"]);
}

#[test]
fn check_warns_of_a_memo_that_is_missing_or_cut() {
    let folder = Folder::new();
    let warns = |name: &str| folder.run(&format!("check --quick --json {name}")).contains("taffmat::voice_memo");
    for line in ["VOICE_MEMO 8BITS,100", "GX-1_VOICE_MEMO WAV_FORM 16BITS 8KHZ AFTER TRIGGER"] {
        folder.pair("a", "CH1_a", &[0], "", line);
        assert!(warns("a.hdr"), "{line}");
        write_memo(&folder, "a.wav", &[1; 100]);
        assert!(!warns("a.hdr"), "{line}");
        folder.write("a.wav", &folder.read("a.wav")[..130]);
        assert_has(&folder.run("check a.hdr"), &["a.wav is cut short"]);
        std::fs::remove_file(folder.path("a.wav")).unwrap();
    }
    let [header, data] = ["a.hdr", "a.dat"].map(|name| std::io::Cursor::new(folder.read(name)));
    let streamed = xmxkit::Document::from_pair("a.hdr", header, data, &Default::default()).unwrap();
    assert_eq!(streamed.report().diagnostics, []);

    folder.pair("p-002", "CH1_a", &[0], "", "DIVIDE 2|VOICE_MEMO 8BITS,2");
    assert!(warns("p-002.hdr"));
    write_memo(&folder, "p.wav", &[7, 8]);
    assert!(!warns("p-002.hdr"));
}

#[test]
fn an_lx10_counts_its_pre_trigger() {
    let folder = Folder::new();
    folder.pair("a", "CH1_a", &[0; 5], "X_OFFSET -0.003", "");
    folder.run("convert a.hdr -o b.hdr --dialect lx10");
    assert_has(&folder.text("b.hdr"), &["\nSTART_TRIGGER COMMAND,PRE\r", "\nSTART_PRE_COUNT 3\r"]);
}

#[test]
fn a_voice_too_faint_for_16_bits_is_warned_of() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --voice-rate 8000 --duration 0.01");
    assert!(!folder.run("convert a.xmx -o a.hdr").contains("keep little"));
    let fields = folder.open("a.xmx").fields().map(Result::unwrap).collect::<Vec<_>>();
    let voice = fields.iter().rfind(|field| field.path.ends_with("samples")).unwrap();
    let mut bytes = folder.read("a.xmx");
    bytes[voice.offset as usize..][..voice.length as usize].as_chunks_mut().0.fill(0.001_f32.to_le_bytes());
    folder.write("a.xmx", bytes);
    assert_has(&folder.run("convert a.xmx -o b.hdr"), &["b.wav: the voice peaks at 0.001 of full scale"]);
}
