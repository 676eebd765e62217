//! CSV, NumPy, WAV, MAT and UFF. `just interop` has other people's readers try them too.

use crate::folder::{Folder, assert_has};

#[test]
fn csv_numbers_read_back_exactly() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --signal noise --rate 300 --pre-history 2 --block-samples 10");
    folder.run("convert a.xmx -o a.csv --channel 2");
    let text = folder.text("a.csv");
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert_eq!(text.lines().next(), Some(r#""time [s]","Channel 2 [V]""#));
    assert_eq!(rows.iter().map(|row| row[1]).collect::<Vec<_>>(), folder.values("a.xmx", 0, 1));
    assert_eq!((rows[0][0], rows[15][0], rows[315 - 1][0]), (-15.0 / 300.0, 0.0, 299.0 / 300.0));
}

#[test]
fn a_title_cannot_add_a_column_or_a_formula() {
    let folder = Folder::new();
    folder.synth(
        "a.xmx",
        "rate = 1\n[[channel]]\nname = \"=a,\\\"b\\nc\"\n[[channel]]\nname = \"x\"\n[[channel]]\nname = \"x\"",
    );
    folder.run("convert a.xmx -o a.csv");
    assert_eq!(folder.text("a.csv"), "\"time [s]\",\"'=a,\"\"b c [V]\",\"x [V]\",\"x (2) [V]\"\r\n0.0,0.0,0.0,0.0\r\n");
}

#[test]
fn a_short_channel_is_padded_and_an_empty_event_has_no_rows() {
    let folder = Folder::with_case("valid/xmx-empty-event");
    folder.run("convert rec.xmx -o a.csv");
    assert_eq!(folder.text("a_event2.csv").lines().count(), 1);
    assert!(folder.text("a_event3.csv").ends_with("0.0068359375,102.375,\r\n"));
    folder.run("convert rec.xmx -o a.npy");
    assert_has(&folder.text("a_event2.npy"), &["'shape': (0, 2)"]);
    let table = folder.read("a_event3.npy");
    let values: Vec<_> = table[128..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    assert_eq!((values.len(), &values[..3], table[127]), (16, &[101.0, 201.0, 101.125][..], b'\n'));
    assert!(values[15].is_nan());
}

#[test]
fn a_wav_is_scaled_by_a_power_of_two_and_says_so() {
    let folder = Folder::with_case("valid/xmx-dirty-spares");
    assert_has(&folder.run("convert rec.xmx -o a.wav"), &["1.0 stands for 128 g", "1.0 stands for 256 g"]);
    let wav = folder.read("a.wav");
    let number = |at: usize| u32::from_le_bytes(wav[at..at + 4].try_into().unwrap());
    assert_eq!((number(4) as usize, number(24), &wav[8..12]), (wav.len() - 8, 1024, &b"WAVE"[..]));
    assert_eq!([wav.len() - 96, wav.len() - 92].map(|at| f32::from_bits(number(at))), [101.0 / 128.0, 201.0 / 256.0]);
    assert_eq!(folder.run("convert rec.xmx -o b.wav --full-scale 1"), "wrote b.wav\n");
    assert!(folder.read("b.wav").ends_with(&203.375_f32.to_le_bytes()));
}

#[test]
fn voice_is_read_in_the_format_that_is_named() {
    let folder = Folder::with_case("valid/xmx-voice-bytes");
    folder.run("convert rec.xmx -o a.hdr --voice-format u8");
    assert!(folder.read("a.wav").ends_with(&[0_i16, 1, 2, -1].map(|step| (step * 256).to_le_bytes()).concat()));
    folder.run("convert rec.xmx -o b.hdr --voice-format i16");
    assert!(folder.read("b.wav").ends_with(&[-32384_i16, 32642].map(i16::to_le_bytes).concat()));
}

#[test]
fn statistics_are_over_the_finite_samples() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 1 --signal square:amp=3,offset=4 --duration 5");
    let stats = &folder.json(0, "info --json --stats a.xmx")["events"][0]["stats"][0];
    assert_eq!(*stats, serde_json::json!({"min": 1.0, "max": 7.0, "mean": 4.0, "rms": 5.0, "count": 240_000}));
    let wild = Folder::with_case("valid/xmx-non-finite").json(0, "info --json --stats rec.xmx");
    assert_eq!(wild["events"][0]["stats"][1]["count"], 9);
}

#[test]
fn a_start_that_an_export_cannot_hold_is_named() {
    let folder = Folder::with_case("valid/xmx-ring-example");
    for name in ["a.npy", "a.wav"] {
        assert_has(&folder.run(&format!("convert rec.xmx -o {name}")), &["first sample is at -0.0380859375 s"]);
    }
    assert_has(&folder.text("a.wav"), &["full_scale=128.0 start=-0.0380859375\0"]);
    assert_eq!(folder.run("convert rec.xmx -o a.csv"), "wrote a.csv\n");
}

#[test]
fn times_that_are_not_seconds_are_not_called_so() {
    for (case, heading) in [("time-unit", "\"time [ms]\","), ("external-clock", "\"time [samples]\",")] {
        let folder = Folder::with_case(&format!("valid/taffmat-{case}"));
        assert_has(&folder.run("convert RUN001.HDR -o a.csv"), &["warning"]);
        assert_has(&folder.text("a.csv"), &[heading]);
        assert_has(&folder.run("info RUN001.HDR"), &["time unit"]);
    }
}

#[test]
fn a_spreadsheet_gets_its_mark_its_commas_and_a_warning_at_its_last_row() {
    let folder = Folder::new();
    folder.synth("a.xmx", "rate = 2\n[[channel]]\nname = 'v1.2, Öl'\nsignal = 'constant:value=-1.5'");
    assert_eq!(folder.run("convert a.xmx -o a.csv --excel --decimal-comma"), "wrote a.csv\n");
    assert_eq!(folder.text("a.csv"), "\u{feff}\"time [s]\";\"v1.2, Öl [V]\"\r\n0,0;-1,5\r\n0,5;-1,5\r\n");
    folder.run("synth -o b.xmx --channels 1 --rate 1 --duration 1048576 --signal constant");
    assert_has(&folder.run("convert b.xmx -o b.csv --excel"), &["Excel opens only 1048576 of its 1048577 rows"]);
    assert_eq!(folder.run("convert b.xmx -o c.csv --excel --from 1"), "wrote c.csv\n");
}

#[test]
fn a_mat_file_ends_with_its_columns_and_splits_by_rows() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --duration 3 --signal counter --signal counter:amp=-1");
    folder.run("convert a.xmx -o a.mat --split-size 1600000");
    for (name, rows) in [("a-001.mat", 0..100_000), ("a-002.mat", 100_000..144_000)] {
        let columns = [1, -1].into_iter().flat_map(|sign| rows.clone().map(move |row| f64::from(sign * row)));
        assert!(folder.read(name).ends_with(&columns.flat_map(f64::to_le_bytes).collect::<Vec<_>>()));
    }
}

#[test]
fn a_later_event_is_not_dated_in_silence() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --events 2 --duration 0.01");
    for name in ["b.mat", "b.uff", "b.xmx"] {
        assert_has(
            &folder.run(&format!("convert a.xmx --event 2 -o {name}")),
            &["says when the whole recording began"],
        );
        assert_eq!(folder.run(&format!("convert a.xmx --event 1 --force -o {name}")), format!("wrote {name}\n"));
    }
}

#[test]
fn channels_without_positions_get_their_numbers_as_nodes() {
    let folder = Folder::new();
    folder.write("a.csv", "time,a,b\n0,1,2\n0.5,3,4\n");
    folder.run("convert a.csv -o a.xmx");
    folder.run("convert a.xmx -o a.uff");
    let text = folder.text("a.uff");
    let nodes: Vec<_> =
        text.lines().filter(|line| line.starts_with("    1 ")).map(|line| line[41..51].trim()).collect();
    assert_eq!(nodes, ["1", "2"]);
}

#[test]
fn a_value_that_no_float_holds_is_said_to_become_infinite() {
    let folder = Folder::new();
    folder.write("a.csv", "time,a\n0,1\n0.5,-1e300\n1,1e39\n");
    let said = folder.run("convert a.csv -o a.xmx");
    assert_has(&said, &["2 samples too large for a 32-bit float: now infinite"]);
    assert_eq!(folder.values("a.xmx", 0, 0), [1.0, f64::NEG_INFINITY, f64::INFINITY]);
}

#[test]
fn a_title_without_room_for_its_address_is_named() {
    let folder = Folder::new();
    folder.write("a.csv", "time,Hub,Rear left damper top mount Z\n0,1,2\n0.5,3,4\n");
    let said = folder.run("convert a.csv -o a.xmx --xmx-style recorder");
    assert_has(&said, &["\"Rear left damper top mount Z\" leaves no room for the address 1.1.2"]);
    assert_eq!(said.matches("no room").count(), 1);
}

#[test]
fn a_uff_file_has_a_data_set_for_each_channel_of_any_rate() {
    let folder = Folder::new();
    folder.synth(
        "a.xmx",
        "rate = 3\n[[channel]]\nname = 'Hub'\nsignal = 'counter'\n[[channel]]\nrate = 1\nsignal = 'constant'",
    );
    assert_eq!(folder.run("convert a.xmx -o a.uff"), "wrote a.uff\n");
    let opening = "    -1\n    58b     1     2          11          12     0     0           0           0\nHub\n";
    let forms = [
        "         2         3         1        0.0E0 0.3333333333",
        "         2         1         1        0.0E0        1.0E0",
    ];
    assert_has(&folder.text("a.uff"), &[opening, "01-Jan-20 12:00:00", forms[0], forms[1]]);
    assert!(folder.read("a.uff").ends_with(&[&b"NONE\n"[..], &1_f32.to_le_bytes(), b"    -1\n"].concat()));
}
