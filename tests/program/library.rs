//! Records, streams, samples and findings, as another program gets them.

use std::io::Cursor;

use xmxkit::binrw::{BinRead, BinWrite};
use xmxkit::miette::{self, GraphicalReportHandler, GraphicalTheme};
use xmxkit::xmx::{ChannelHeader, FixedText, Record};
use xmxkit::{Conversion, Document, Encoding, Options};

use crate::folder::{Folder, assert_has, assert_lacks};

#[test]
fn a_files_records_write_its_bytes_again() {
    let folder = Folder::new();
    folder.synth("a.xmx", "events = 2\npre_history = 3\nvoice_rate = 8000\n[[channel]]\nname = '回転数'\nunits = '℃'");
    let (document, mut bytes, mut titles) = (folder.open("a.xmx"), Cursor::new(Vec::new()), Vec::new());
    for item in document.records() {
        let (offset, record) = item.unwrap();
        assert_eq!(offset, bytes.position());
        match record {
            Record::General(header) => header.write_le(&mut bytes),
            Record::Channel(entry) => entry.write_le(&mut bytes).map(|()| titles.push(entry.title.as_str().to_owned())),
            Record::Event(header) | Record::EndMarker(header) => header.write_le(&mut bytes),
            Record::Block(block) => (block.header.clone(), block.bytes().unwrap()).write_le(&mut bytes),
            other => panic!("{other:?}"),
        }
        .unwrap();
    }
    assert!(bytes.into_inner() == folder.read("a.xmx") && titles == ["回転数"]);
    assert_eq!(document.blocks().last().unwrap().unwrap().event, 1);

    let entry = ChannelHeader::read_le(&mut Cursor::new(&folder.read("a.xmx")[76..])).unwrap();
    assert_eq!(entry.title.read_as(Encoding::ShiftJis).as_str(), "回転数");
}

#[test]
fn a_damaged_file_gives_its_records_as_they_are_stored() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 1 --duration 0.1");
    let mut bytes = folder.read("a.xmx");
    bytes[256 + 28] = 4;
    bytes.truncate(bytes.len() - 64 - 400);
    let document = Document::from_bytes("a.xmx", bytes, &Options::default()).unwrap();
    let blocks =
        document.blocks().map(Result::unwrap).map(|block| (block.header.length, block.floats().unwrap().len()));
    assert_eq!(blocks.collect::<Vec<_>>(), [(16388, 4096), (2816, 604)]);
}

#[test]
fn text_that_a_field_would_change_is_not_written() {
    for title in ["a\0b".to_owned(), "x".repeat(35)] {
        assert!(FixedText::<34>::from(title.as_str()).write_le(&mut Cursor::new(Vec::new())).is_err());
    }
    assert!(FixedText::<10>::encoded("回", Encoding::Windows1252).is_err());
}

#[test]
fn streams_read_as_files_do() {
    let (folder, options) = (Folder::new(), Options::default());
    folder.run("synth -o a.xmx --duration 3 --signal noise --damage zeroed");
    folder.run("synth -o b.hdr --duration 3 --signal noise --voice-rate 100");
    let stream = |name: &str| Cursor::new(folder.read(name));
    let streamed = [
        ("a.xmx", Document::from_reader(folder.path("a.xmx"), stream("a.xmx"), &options).unwrap()),
        ("b.hdr", Document::from_pair(folder.path("b.hdr"), stream("b.hdr"), stream("b.dat"), &options).unwrap()),
    ];
    for (name, document) in streamed {
        assert_eq!(document.report().diagnostics, folder.open(name).report().diagnostics);
        let mut lost = 0;
        for channel in 0..4 {
            let samples = document.recording().unwrap().samples(0, channel).unwrap();
            let values: Vec<f64> = samples.iter().map(Result::unwrap).collect();
            assert!(
                values
                    .iter()
                    .map(|value| value.to_bits())
                    .eq(folder.values(name, 0, channel).into_iter().map(f64::to_bits))
            );
            let missing = (0..).zip(&values).filter(|(_, value)| value.is_nan()).map(|(index, _)| index);
            assert!(missing.eq(samples.lost().iter().cloned().flatten()));
            lost += samples.lost().len();
        }
        assert_eq!((lost > 0, document.voice_memo()), (name == "a.xmx", None));
    }
    assert_eq!(folder.open("b.hdr").voice_memo(), Some(folder.path("b.wav")));
}

#[test]
fn a_failed_read_ends_an_iterator() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 1 --duration 3");
    let document = folder.open("a.xmx");
    std::fs::File::options().write(true).open(folder.path("a.xmx")).unwrap().set_len(400_000).unwrap();
    let items: Vec<_> = document.recording().unwrap().samples(0, 0).unwrap().iter::<f32>().collect();
    assert_eq!((items.len(), items.iter().position(Result::is_err)), (65537, Some(65536)));
}

#[test]
fn an_error_shows_its_bytes_in_anybodys_miette() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --damage block-length");
    let job = || -> miette::Result<_> {
        Ok(xmxkit::convert(folder.path("a.xmx"), folder.path("a.csv"), &Conversion::default(), &Options::default())?)
    };
    let mut drawn = String::new();
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme::none()).with_width(400);
    handler.render_report(&mut drawn, job().unwrap_err().as_ref()).unwrap();
    assert_has(&drawn, &["xmx::block_length", "000749b0  01 00 00 00 02 00 00 00 08 40 00 00", "should be 16384"]);
    assert_lacks(&drawn, &["xmxkit"]);
}

#[test]
fn the_library_names_a_field_where_the_program_names_a_flag() {
    let (folder, mut conversion) = (Folder::new(), Conversion::default());
    folder.run("synth -o a.xmx --duration 0.01");
    conversion.bits = Some(12);
    let error = xmxkit::convert(folder.path("a.xmx"), folder.path("a.hdr"), &conversion, &Options::default());
    assert_eq!(error.unwrap_err().to_string(), "`Conversion::bits` must be 16 or 24");
    assert_eq!(folder.exits(2, "convert a.xmx -o a.hdr --bits 12"), "error: --bits must be 16 or 24\n");
}
