//! Small pairs whose headers have lines changed, added, lost or cut.

use fastrand::Rng;
use xmxkit::{Document, Options};

use super::{bytes, index, pick};
use crate::account::Account;
use crate::conversions;
use crate::scratch::{Scratch, project};

const PAIRS: [&str; 12] = [
    "double",
    "float",
    "gx1",
    "gx1-44-words",
    "gx1-45-words",
    "interval",
    "lx10",
    "lx1000",
    "no-data",
    "pre-trigger",
    "sequential",
    "wx7000",
];

/// Keys, each with right and wrong values between `|`.
#[rustfmt::skip]
const VALUES: &[(&str, &str)] = &[
    ("DATASET", "|OTHER|run001"),
    ("SERIES", "|a|a,b,c|CH2_b,CH1_a|CH1_a,MEMO|,|CH9_x,CH9_x|CH1_Front,CH2_Rear,"),
    ("DATE", "|12-31-1999|02-30-2019|2019-03-04|3-4-19|03/04/2019|01-01-70|13-01-2019"),
    ("TIME", "|23:59:59.99|24:00:00|5:6:7|05:06|05:06:07,08|05:06:07.123456|20190304050607,20190304060000"),
    ("RATE", "|0|-1|1|0.5|1,5|1e3|96000|96001|200000|256001|inf|1000 Hz|3.3333333"),
    ("VERT_UNITS", "|V|V,V,V|m/s2,Pa|,|bit,V|a very long unit indeed,V"),
    ("HORZ_UNITS", "|ms|sec|Seconds|Hz|min"),
    ("NUM_SERIES", "|0|1|3|-2|2.0|two|99999"),
    ("STORAGE_MODE", "|SEQUENTIAL|INTERLACED|interlaced|MIXED"),
    ("FILE_TYPE", "|INTEGER|LONG|FLOAT|DOUBLE|long|WORD"),
    ("SLOPE", "|1|0,0|-4e-5,8e-5|4,0e-05,8,0e-05|0,5,0,25|1,2,3|x,1|1e308,1e-308|1,nan|1.5625e-07,3.125e-07|1,1,"),
    ("X_OFFSET", "|-0.002|-0.0024|-0.0016|-1|0.003|-2e-3|-0,002|x|-0.00|-0.005|-0.0"),
    ("Y_OFFSET", "|0|1,-1|0,0,0,5|0,0,0|x,0|1e30,0"),
    ("NUM_SAMPS", "|0|1|4|6|10|-5|5.0|five|99999999999999999999"),
    ("COMMENT", "|a, b|Ramp"),
    ("DEVICE", "|GX-1|LX-10|LX-1000|WX-7000|lx10"),
    ("CH_SLOT", "|2|1,1|1,2|0,2|1,1,0,0|x|2,0"),
    ("RATE_MULTI", "|1|1,1|1,10|10,1|10,10|2,1|0,1|1,1,1|10|x"),
    ("START_PRE_COUNT", "|0|1|2|3|7|-1|x"),
    ("STOP_POST_COUNT", "0|3|x"),
    ("START_TRIGGER", "COMMAND|LEVEL,PRE|EXT"),
    ("STOP_CONDITION", "COMMAND|LEVEL,POST"),
    ("END_TIME", "03-04-2019 05:06:08.00|x"),
    ("MARK", "0|1,3|2,900|x"),
    ("CLOCK", "INTERNAL|EXTERNAL|ext"),
    ("DIVIDE", "1|2|x"),
    ("MEMO", "|Ramp, both ways|another"),
    ("VOICE_MEMO", "OFF|8BITS,100|16BITS"),
    ("GX-1_VOICE_MEMO", "WAV|CH2|OFF"),
    ("CH1_1", "|Front,RANGE=5V|RANGE=0.5V,HPF=ON|Rear,RANGE=10mV|UNKNOWN,RANGE=UNKNOWN|AR-GXDC,RANGE=1V,FILTER=OFF"),
    ("CH2_1", "Front,RANGE=1V|Rear"),
    ("CH1_2", "Rear,RANGE=2V|Front"),
    ("SLOT1", "PA_AMP,MAXCH=1|x"),
    ("SLOT2_AMP", "AD_AMP,8"),
    ("REM", "a remark|PARTS 2|NO_DATA series=1 first=1 count=2|NO_DATA series=2 first=4 count=9|NO_DATA unlisted=3"),
    ("UNHEARD_OF", "1"),
];
const EDITS_AT_ONCE: [usize; 6] = [1, 2, 2, 3, 3, 5];

/// The lines of a header, each with its line end.
pub struct Lines(Vec<Vec<u8>>);

impl Lines {
    pub fn of(header: &[u8]) -> Self {
        Self(header.split_inclusive(|&byte| byte == b'\n').map(Vec::from).collect())
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.concat()
    }

    fn find(&self, key: &str) -> Option<usize> {
        self.0.iter().position(|line| line.split(u8::is_ascii_whitespace).next() == Some(key.as_bytes()))
    }

    /// A new line follows `DEVICE`, since binary settings may end the header.
    pub fn add(&mut self, line: &str) {
        let place = self.find("DEVICE").map_or(self.0.len(), |device| device + 1);
        self.0.insert(place, format!("{line}\r\n").into());
    }

    /// Replaces the first line with this one's key, or adds it. A key alone removes its line.
    pub fn set(&mut self, line: &str) {
        let key = line.split(' ').next().unwrap();
        match self.find(key) {
            Some(place) if key == line => drop(self.0.remove(place)),
            Some(place) => self.0[place] = format!("{line}\r\n").into(),
            None if key == line => {}
            None => self.add(line),
        }
    }
}

fn edit(lines: &mut Lines, data: &mut Vec<u8>, random: &mut Rng) -> String {
    let (key, values) = pick(random, VALUES);
    let line = format!("{key} {}", pick(random, &values.split('|').collect::<Vec<_>>()));
    match random.u8(..16) {
        0 | 1 => {
            lines.set(key);
            format!("-{key}")
        }
        2 => {
            lines.add(&line);
            format!("+{line}")
        }
        3 => {
            let header = lines.bytes();
            let size = index(random, header.len());
            *lines = Lines::of(&header[..size]);
            format!("cut@{size}")
        }
        4 | 5 => {
            let (start, other) = (index(random, data.len()), data.clone());
            bytes::damage(data, start..start + pick(random, &[1, 2, 4, 8]), &other, random)
        }
        _ => {
            lines.set(&line);
            line
        }
    }
}

pub fn draw(random: &mut Rng) -> Account {
    let (name, scratch, options) = (pick(random, &PAIRS), Scratch::new(), Options::default());
    let case = project("conformance/valid").join(format!("taffmat-{name}"));
    let mut lines = Lines::of(&std::fs::read(case.join("RUN001.HDR")).unwrap());
    let mut data = std::fs::read(case.join("RUN001.DAT")).unwrap();
    scratch.write("LENDER.DAT", &data);
    let lender = scratch.write("LENDER.HDR", &lines.bytes());
    let edits: Vec<_> = (0..pick(random, &EDITS_AT_ONCE)).map(|_| edit(&mut lines, &mut data, random)).collect();
    let (header, data) = (scratch.write("RUN001.HDR", &lines.bytes()), scratch.write("RUN001.DAT", &data));
    let (mut account, sound) =
        (Account::new(format!("{name} {}", edits.join("; "))), Document::open(&lender, &options).ok());
    account.examine(if random.bool() { &header } else { &data }, sound.as_ref(), &options);
    account.repair(&header, Some(&lender), sound.as_ref(), &options);
    conversions::all(&mut account, &header, &options);
    account
}
