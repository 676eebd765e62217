//! CSV, WAV and NumPy files as input. The corpus has a case for each plain form.

use crate::folder::{Folder, assert_has, assert_lacks};

/// Each channel as `title|units|rate|start|values`, and what the import warns of.
fn imported(bytes: impl AsRef<[u8]>, rate: Option<f64>) -> Result<(Vec<String>, String), String> {
    let folder = Folder::new();
    folder.write("a.csv", bytes);
    let found = xmxkit::import(folder.path("a.csv"), rate, &Default::default()).map_err(|error| error.to_string())?;
    let channel = |index| {
        let samples = found.recording.samples(0, index).unwrap();
        let (channel, values) = (samples.channel(), samples.iter().map(Result::unwrap).collect::<Vec<f64>>());
        format!("{}|{}|{}|{}|{values:?}", channel.name, channel.units, channel.rate, samples.start())
    };
    Ok(((0..found.recording.channels().len()).map(channel).collect(), found.warnings.join("\n")))
}

fn table(times: impl Iterator<Item = String>) -> String {
    times.fold("time,x\n".into(), |table, time| table + &time + ",1\n")
}

#[test]
fn a_table_reads_alike_however_it_was_saved() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    let texts = [
        "time,Öl [°C]\n0,-1.5\n0.5,1200.25",
        "\u{feff}TIME (S), Öl (°C) \r\n0, -1.5\n   \n5E-1, 1.20025e+3\r\n\r\n,\r\n\u{1a}",
        "sep=;\nt [ms];Öl [°C];\n0;−1,5;\n500;1.200,25;\n;;",
        "Rig 4, run 7\nDate,2024-05-17 09:30:00\nRate,2\n\nGroup A,Group B\nÖl [°C],time_s\n-1.5,0\n\"1,200.25\",0.5",
        "\"Zeit\"\t\"Öl\n[°C]\"\n0\t-1,5\n0,5\t1\u{a0}200,25",
        "time|Öl [°C]\ns|-\n0|-1.5\n0.5|1200.25",
        "Dauer [s],Öl [°C]\n\"0,0\",\"-1,5\"\n\"0,5\",\"1200,25\"",
        "  time  Öl [°C]\n   0.0     -1.50\n   0.5   1200.25\n",
    ];
    for bytes in texts
        .iter()
        .flat_map(|text| [text.as_bytes().to_vec(), utf16(&format!("\u{feff}{}", text.trim_start_matches('\u{feff}')))])
    {
        let expected = (vec!["Öl|°C|2|0|[-1.5, 1200.25]".to_owned()], String::new());
        assert_eq!(imported(&bytes, None), Ok(expected), "{}", String::from_utf8_lossy(&bytes));
    }
    assert_eq!(
        imported(b"\x8e\x9e\x8a\xd4,\x89\xf1\x93\x5d\x90\x94\n0,1\n1,2", None).unwrap().0,
        ["回転数||1|0|[1.0, 2.0]"]
    );
}

#[test]
fn what_is_assumed_or_left_out_is_said() {
    for (text, rate, channels, warning) in [
        ("0,5\n0.5,6", None, "Channel 1||2|0|[5.0, 6.0]", "the first is read as the time"),
        ("x\n1,5\n2\n-0,25", Some(1.0), "x||1|0|[1.5, 2.0, -0.25]", "one column with decimal commas"),
        ("x\ty\n1,250\t\n2,500\t", Some(1.0), "x||1|0|[1.25, 2.5] y||1|0|[]", "not as thousands"),
        (
            "Date,time,x\n2024-05-17,9:30:00,1\n2024-05-17,9:30:02,2",
            None,
            "x||0.5|0|[1.0, 2.0]",
            r#"left out: 1 "Date""#,
        ),
        ("time,x\n0,\n1,2\n2,\n3,NaN\n4,-inf\n5,", None, "x||1|0|[NaN, 2.0, NaN, NaN, -inf]", r#"2 cells in "x""#),
        ("a,b\n1,2\n,\n3,4", Some(1.0), "a||1|0|[1.0, 3.0] b||1|0|[2.0, 4.0]", "rows of empty cells are skipped"),
        ("time,x\n0,1\n1.3,2\n1.9,3", Some(1.0), "x||1|0|[1.0, 2.0, 3.0]", "up to 0.3 s off"),
        ("T,timestamp\n20,10\n20,20", None, "T||0.1|10|[20.0, 20.0]", "in seconds gives 0.1 Hz"),
        ("Rig\nx\n1\n2", Some(1.0), "x||1|0|[1.0, 2.0]", r#"starts with "x" is read as names"#),
        ("x\r\n1\r\n\r\n2\r\n", Some(1.0), "x||1|0|[1.0, 2.0]", "rows of empty cells are skipped"),
        ("At,t,x\n9:30:00,0,1\n9:30:00,0.5,2", None, "x||2|0|[1.0, 2.0]", r#"left out: 1 "At""#),
    ] {
        let (found, warnings) = imported(text, rate).unwrap();
        assert_eq!(found.join(" "), channels);
        assert_has(&warnings, &[warning]);
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    for (text, rate, why) in [
        ("a,b\n1,2\n3,4", None, "`Conversion::rate` must give"),
        ("T [°C],b\n1,2\n2,4", None, "`Conversion::rate` must give"),
        ("time,x\n0,1", None, "only one row"),
        ("time [deg],x\n0,1\n1,2", None, r#""deg" is no unit of time"#),
        ("time,x\n0,1,5\n1,2,5", None, r#""5" lies past the table's 2 columns"#),
        ("time;x\n0;1,5\n1;1.234\n2;2,5", None, "in a file with decimal commas"),
        ("time,x,y\nn/a,n/a,n/a\n1,2,3\n2,3,4", None, r#""n/a" is no number"#),
        ("time,x,y\n0,n/a,n/a\n1,2,3\n2,3,4", None, r#""n/a" is no number"#),
        ("time,x,y\n0,1\n1,2,3\n2,3,4", None, "this row has 2 cells"),
        ("time,x,y\n0,1,2 V\n1,2,3 V", None, r#""2 V" is no number"#),
        ("time,x\n0,1\n1,1e999", None, "is no number"),
        ("x\n#N/A\n1\n2", Some(1.0), "is no number"),
        ("x [V]\noverload\n1\n2", Some(1.0), "is no number"),
        ("time,x\n0,1\n,2\n2,3", None, "no time"),
        ("time,x\n0,1\n1,1\n2,1\n4,1\n5,1", None, "steps by 2 s here, and by 1 s elsewhere"),
        ("time,x\n0,1\n0.1,1\n0.21,1\n0.3,1\n0.4,1", None, "steps by 0.09 s"),
        ("time,x\n2,1\n1,1\n0,1", None, "goes back"),
        ("time,x\n0,1\n0,1", None, "the same as in the row before"),
        ("time,x\n0,1\n1,1\n3,1", Some(1.0), "due at 2 s, not 3 s"),
        ("time,x\n0,1\n1,1", Some(0.0), "0 is no rate"),
        ("PK\u{3}\u{4}\0\0", None, "looks like a .zip"),
    ] {
        assert_has(&imported(text, rate).expect_err(text), &[why]);
    }
}

#[test]
fn rounded_times_give_their_rate_and_a_missing_row_shows() {
    type Spelling = fn(f64) -> String;
    let spellings: [Spelling; 4] = [
        |time| time.to_string(),
        |time| (time as f32).to_string(),
        |time| format!("{time:.6}"),
        |time| format!("{time:.5e}"),
    ];
    for (rate, spell) in
        [3.0, 204.8, 1024.0, 44100.0, 51200.0].into_iter().flat_map(|rate| spellings.map(|spell| (rate, spell)))
    {
        let times = (-20..3000).map(|index| spell(f64::from(index) / rate));
        let (found, _) = imported(table(times.clone()), None).unwrap();
        assert_has(&found[0], &[&format!("x||{rate}|{}|", -20.0 / rate)]);
        let with_gap = table(times.clone().take(2000).chain(times.skip(2001)));
        let offset = with_gap.find(&format!("\n{},", spell(1981.0 / rate))).unwrap() + 1;
        assert_has(&imported(with_gap, None).unwrap_err(), &["steps by", &format!("at byte {offset})")]);
    }
    let (found, warnings) =
        imported(table((0..5000).map(|index| format!("{:.3}", f64::from(index) / 1024.0))), None).unwrap();
    assert_has(&(found[0].clone() + &warnings), &["x||1024|0|", "a missing row may not show"]);
}

#[test]
fn our_own_table_comes_back_whole() {
    let folder = Folder::new();
    let channels =
        ["name = '=1+1'\nunits = 'dB(A)'", "name = 'Hub (left)'\nunits = ''", "name = 'a;\"b\", c'\nunits = 'm/s²'"];
    let channels = channels.map(|channel| format!("[[channel]]\nsignal = 'noise:amp=9e17'\n{channel}\n")).concat();
    folder.synth("a.xmx", &format!("rate = 204.8\nduration = 200\npre_history = 3\nblock_samples = 100\n{channels}"));
    for flags in ["", "--excel --decimal-comma"] {
        folder.run(&format!("convert a.xmx -o a.csv --force {flags}"));
        assert_eq!(folder.run("convert a.csv -o b.xmx --force --started 2020-01-01T12:00"), "wrote b.xmx\n");
        folder.run("diff a.xmx b.xmx --channel 1-3");
    }
    let folder = Folder::with_case("valid/xmx-empty-event");
    folder.run("convert rec.xmx -o a.csv --event 3");
    assert_eq!(folder.run("convert a.csv -o b.xmx"), "wrote b.xmx\n");
    assert_eq!(
        [0, 1].map(|channel| folder.values("b.xmx", 0, channel)),
        [0, 1].map(|channel| folder.values("rec.xmx", 2, channel))
    );
}

#[test]
fn a_mistake_far_into_a_long_table_is_shown_at_its_line() {
    let folder = Folder::new();
    let rows: String =
        (0..100_000).map(|index| format!("{index};{}\r\n", if index < 90_000 { "7" } else { "7.5" })).collect();
    folder.write("a.csv", format!("time;x\r\n{rows}"));
    folder.run("convert a.csv -o a.xmx");
    assert_eq!(folder.values("a.xmx", 0, 0)[89_999..90_001], [7.0, 7.5]);
    folder.edit("a.csv", "\n70000;7", "\n70000;#REF!");
    assert_has(&folder.exits(1, "convert a.csv -o b.xmx"), &["line 70002  70000;#REF!", "file::import"]);
    folder.edit("a.csv", "\n70000;#REF!\r", "");
    assert_has(&folder.exits(1, "convert a.csv -o b.xmx"), &["line 70002  70001;7", "steps by 2 s"]);
    assert_eq!(folder.names(), ["a.csv", "a.xmx"]);
}

#[test]
fn digits_that_xmx_cannot_keep_get_a_warning_and_other_outputs_keep_them() {
    let folder = Folder::new();
    folder.write("a.csv", "time,short,count\n0,20.1,16777217\n1,0.123456,5\n");
    assert_has(&folder.run("convert a.csv -o a.xmx"), &["cannot keep the resolution of 1 sample"]);
    assert_lacks(&folder.run("convert a.csv -o b.xmx --channel short"), &["warning"]);
    folder.run("convert a.csv -o b.csv");
    assert_has(&folder.text("b.csv"), &["0.0,20.1,16777217.0\r\n1.0,0.123456,5.0\r\n"]);
}

#[test]
fn our_own_sound_comes_back_in_its_units_and_at_its_time() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --rate 100 --pre-history 1 --block-samples 20 --signal noise:amp=300 --signal noise");
    folder.run("convert a.xmx -o a.wav");
    assert_eq!(folder.run("convert a.wav -o b.xmx"), "wrote b.xmx\n");
    assert_eq!(
        [0, 1].map(|channel| folder.values("b.xmx", 0, channel)),
        [0, 1].map(|channel| folder.values("a.xmx", 0, channel))
    );
    assert_eq!(folder.json(0, "info --json b.xmx")["events"][0]["start"], -0.1);
}

#[test]
fn sound_of_16_bits_keeps_its_words_in_a_pair() {
    let (folder, words) = (Folder::new(), [i16::MIN, -1, 0, i16::MAX]);
    let spec =
        hound::WavSpec { channels: 2, sample_rate: 8000, bits_per_sample: 16, sample_format: hound::SampleFormat::Int };
    let mut writer = hound::WavWriter::create(folder.path("a.bak"), spec).unwrap();
    words.iter().for_each(|&word| writer.write_sample(word).unwrap());
    writer.finalize().unwrap();
    folder.run("convert a.bak -o b.hdr --bits 16");
    assert_eq!(folder.read("b.dat"), words.map(i16::to_le_bytes).concat());

    let mut never_closed = folder.read("a.bak");
    never_closed[40..44].fill(0);
    folder.write("c.wav", never_closed);
    assert_has(&folder.exits(1, "convert c.wav -o c.xmx"), &["never closed"]);
}

#[test]
fn an_array_is_refused_where_its_meaning_or_a_value_would_change() {
    let folder = Folder::new();
    let save = |kind: &str, shape: &str, data: &[u8]| {
        let header = format!("{{'descr': {kind}, 'fortran_order': False, 'shape': {shape}}}\n");
        folder.write(
            "a.npy",
            [b"\x93NUMPY\x02\x00", &(header.len() as u32).to_le_bytes()[..], header.as_bytes(), data].concat(),
        );
    };
    for (kind, shape, why) in [
        ("'<u8'", "(1,)", "the integer 18446744073709551615, which no double holds"),
        ("'|u1'", "(2, 2, 2)", "3 dimensions"),
        ("'|u1'", "(2, 48000)", "transpose"),
        ("'<f8'", "(18446744073709551615, 4096)", "cut short"),
        ("[('a', '<f8')]", "(1,)", "named fields"),
        ("'|O'", "(1,)", "only integers and real floats"),
    ] {
        save(kind, shape, &[0xff; 8]);
        assert_has(&folder.exits(1, "convert a.npy -o a.xmx --rate 1"), &[why]);
    }
    save("'>u2'", "(1, 3)", &[0xff; 8]);
    assert_has(&folder.exits(2, "convert a.npy -o a.xmx"), &["--rate must give"]);
    assert_has(&folder.run("convert a.npy -o a.xmx --rate 1"), &["3 channels of 1 sample", "2 bytes behind the array"]);
    assert_eq!(folder.values("a.xmx", 0, 2), [65535.0]);
}

#[test]
fn a_recording_is_no_import_whatever_its_name() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --duration 0.001");
    folder.write("b.csv", folder.read("a.xmx"));
    folder.run("convert b.csv -o c.xmx");
    assert_eq!(folder.values("c.xmx", 0, 1), folder.values("a.xmx", 0, 1));
    assert_has(&folder.exits(2, "convert a.xmx -o d.xmx --rate 5"), &["--rate applies only to .csv"]);
    folder.write("e.csv", "SERIES of tests\ntime,x\n0,1\n1,2");
    assert_has(&folder.exits(2, "convert e.csv -o e.csv --force"), &["is an input"]);
    folder.run("convert e.csv -o e.xmx");
    let mut options = xmxkit::Options::default();
    options.force = true;
    let table = xmxkit::import(folder.path("e.csv"), None, &options).unwrap().recording;
    assert_has(
        &table.save(folder.path("e.csv"), &Default::default(), &options).unwrap_err().to_string(),
        &["is an input"],
    );
}
