//! Small, sound files with a customer's secrets in every private field.

use std::ops::Range;

use super::customer::Customer;
use crate::document::{Document, Input, Options};
use crate::findings::Format;
use crate::harness::properties::verdict::failed;
use crate::harness::score::{PLAIN, SensorSignal, TestRig};
use crate::io::Source;
use crate::reduce::overwrite;
use crate::wire::{Field, Value};
use crate::xmx::{Numbering, XmxStyle};
use crate::xsu::{Setup, Version};

/// In a header, `$` is a text, `#` two digits, `%` a round calibration, and `|` a line's end.
const DADISP_LINES: &str = "DATASET $|VERSION 1|SERIES CH1_$ #,CH2_$ #|DATE 02-27-20#|TIME 13:37:41.#|RATE 1000|\
    VERT_UNITS $,$|HORZ_UNITS Sec|COMMENT $ #.#, # V, ###|NUM_SERIES 2|STORAGE_MODE INTERLACED|FILE_TYPE INTEGER|\
    SLOPE #.##,%|X_OFFSET -0.125|Y_OFFSET #.#,%|NUM_SAMPS 120|DATA|";
/// Each recorder's lines, and the words in its scans.
const DEVICE_LINES: [(&str, usize); 3] = [
    (
        "DEVICE LX-1000|SLOT1 PA_AMP,MAXCH=4,REV=0|CH1_1 $ #,RANGE=1V,COUPLING=DC,IEPE=4mA|CH2_2 $ #,RANGE=#.#V,HPF=OFF|\
         REC_MODE SD|END_TIME 02-27-20# #:#:#|START_TRIGGER DATE,#:#:#,PRE|STOP_CONDITION LEVEL,#.#V|\
         START_PRE_COUNT 125|MARK #,#|DIVIDE 1|LX-1000_VERSION MAIN_FIRM:V1.00, AMP_FPGA1:V1.00, ######|",
        2,
    ),
    (
        "DEVICE LX-10|SLOT1_AMP AD_AMP,8,V01.21  ,V02.34|CH1_1 $,RANGE=2V,FILTER=ON|CH2_2 $,RANGE=0.5V,FILTER=ON|ID_NO #|\
         TIME #######,#######|START_TRIGGER COMMAND|ID_END|LX10_VERSION V01.09  ,V01.14  ,V5.02g  ,######|\
         MEMO_LENGTH #,0,0|MEMO $ #, #.#|",
        2,
    ),
    (
        "DEVICE GX-1|CH1_1 AR-GXDC,RANGE=1V,FILTER=400Hz|CH2_2 AR-GXPA,RANGE=5V,FILTER=OFF|CH_SLOT 1, 1|CLOCK INTERNAL|\
         RATE_MULTI 1000, 10000|MARK #|GX-1_VERSION 13, 0C, 1.24, 1.09, 1.61|GX-1_OPTION 0001|GX-1_SYS|\x01$ #.#",
        11,
    ),
];
/// What `NUM_SAMPS` says above.
const SCANS: usize = 120;

/// An XMX file, a setup or a header; and a header's data.
type Bytes = (Vec<u8>, Option<Vec<u8>>);

#[derive(Debug, Clone, Copy)]
pub(super) enum Original {
    Xmx(TestRig),
    Xsu(Version),
    /// Among the `DEVICE_LINES`.
    Taffmat(usize),
}

fn any_recording(random: &mut fastrand::Rng) -> TestRig {
    let style = if random.bool() { XmxStyle::Recorder } else { XmxStyle::Document };
    let is_free = style == XmxStyle::Document;
    let pre_history = random.u64(0..=2);
    TestRig {
        signals: &[SensorSignal::Tones],
        channels: random.u8(1..=3).into(),
        block_samples: if random.bool() { 24 } else { 400 },
        events: random.i32(1..=2),
        rounds: pre_history + random.u64(1..=3),
        pre_history,
        style,
        has_voice: is_free && random.u8(..4) == 0,
        numbering: if is_free && random.u8(..4) == 0 { Numbering::Shared } else { Numbering::PerChannel },
        ..PLAIN
    }
}

fn setup(version: Version) -> crate::Result<Vec<u8>> {
    let mut setup = Setup::new(version);
    setup.globals.home_directory = "A folder".into();
    for channel in setup.groups[0].modules.iter_mut().flat_map(|module| &mut module.channels) {
        (channel.name, channel.units, channel.cal_date) = ("A title".into(), "Nm".into(), "A date".into());
    }
    setup.to_bytes()
}

fn pair(device: usize, customer: Customer) -> Bytes {
    let (lines, words) = DEVICE_LINES[device];
    let header = [DADISP_LINES, lines].concat().replace('|', "\r\n").replace('#', &customer.digits(2));
    let header = header.replace('%', &format!("{:.1}", customer.round_number())).replace('$', &customer.text(5));
    (header.into(), Some(customer.samples(2 * words * SCANS)))
}

/// What a field of an XMX file or a setup holds for a customer, if it is private.
fn secret(field: &Field, stored: &[u8], customer: Customer) -> Option<Vec<u8>> {
    let (name, length) = (field.path.rsplit('.').next()?, stored.len());
    let with_nul = |length: usize| [customer.text(length).as_bytes(), b"\0"].concat();
    Some(match (name, &field.value) {
        ("identifier" | "version" | "rate" | "voice_rate", _) => return None,
        // Only the last bits differ, so that damage shows alike in everybody's signal.
        ("samples", _) => stored.chunks(4).flat_map(|word| [&[customer.byte(word[0])], &word[1..]].concat()).collect(),
        ("title", _) => with_nul(length - 2),
        ("units", _) if field.path.starts_with("channels") => with_nul(1),
        ("spare" | "reserved" | "pad" | "name" | "units" | "cal_date" | "home_directory", _) => {
            customer.text(length).into()
        }
        ("year", _) => [customer.byte(0xe1), 7].into(),
        ("minute" | "second" | "millisecond", _) => [customer.byte(1), 0].into(),
        ("position" | "teds_serial", _) => customer.number().to_le_bytes().into(),
        ("slope" | "cal_slope", _) => customer.measure().to_le_bytes().into(),
        (_, Value::Float(_)) => customer.round_number().to_le_bytes().into(),
        _ => return None,
    })
}

impl Original {
    /// Setups are slow to read, and so are drawn seldom.
    pub(super) fn any(random: &mut fastrand::Rng) -> Self {
        let versions: Vec<_> = Version::all().collect();
        match random.u8(..16) {
            0 => Self::Xsu(versions[usize::from(random.u8(..versions.len() as u8))]),
            1..8 => Self::Taffmat(random.u8(..DEVICE_LINES.len() as u8).into()),
            _ => Self::Xmx(any_recording(random)),
        }
    }

    pub(super) fn input(&self, customer: Customer, main: Vec<u8>, data: Option<Vec<u8>>) -> Input {
        let format = match self {
            Self::Xmx(_) => Format::Xmx,
            Self::Xsu(_) => Format::Xsu,
            Self::Taffmat(_) => Format::Taffmat,
        };
        let source = |ending: &str, bytes| Source::memory(format!("{}.{ending}", customer.text(5)), bytes);
        Input { data: data.map(|data| source("dat", data)), ..Input::single(source(format.extension(), main)) }
    }

    /// The file before secrets are put into its fields. A header has them already.
    fn blank(&self, customer: Customer) -> crate::Result<Document> {
        let (main, data) = match *self {
            Self::Xmx(subject) => return subject.record(0, 0),
            Self::Xsu(version) => (setup(version)?, None),
            Self::Taffmat(device) => pair(device, customer),
        };
        Document::read(self.input(customer, main, data), &Options::default())
    }

    pub(super) fn bytes(&self, customer: Customer) -> Result<Bytes, String> {
        if let Self::Taffmat(device) = *self {
            return Ok(pair(device, customer));
        }
        let blank = self.blank(customer).map_err(failed)?;
        let mut bytes = blank.input.main.read(0..u64::MAX).map_err(failed)?;
        for field in blank.fields() {
            let field = field.map_err(failed)?;
            if let Some(secret) = secret(&field, &bytes[field.offset as usize..][..field.length as usize], customer) {
                overwrite(&mut bytes, field.offset, &secret);
            }
        }
        Ok((bytes, None))
    }

    /// The fields at which damage starts. Those of an XMX file's head, and a setup's start and end, are the most exposed.
    pub(super) fn targets(&self) -> Result<Vec<Range<u64>>, String> {
        const EXPOSED: usize = 60;
        let blank = self.blank(Customer::FIRST).map_err(failed)?;
        let all: Vec<_> =
            blank.fields().map(|field| field.map(|field| field.span())).collect::<Result<_, _>>().map_err(failed)?;
        let few = EXPOSED.min(all.len());
        let ends = match self {
            Self::Xmx(_) => all[..few].to_vec(),
            Self::Xsu(_) => [&all[..few], &all[all.len() - few..]].concat(),
            Self::Taffmat(_) => return Ok(all),
        };
        let again = ends.iter().cycle().take(all.len() / 2).cloned();
        Ok(all.iter().cloned().chain(again).collect())
    }
}
