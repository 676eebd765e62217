//! The lines of a new header, in each recorder's order.
//!
//! They draw on the source's notes. Whatever is left of those goes into a header of the source's own dialect, and is
//! otherwise named in a warning, so no line can be lost in silence.

use std::ops::Range;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

use super::emission::Emission;
use super::numbers::{decimal, scientific};
use super::series::{NewSeries, slots};
use crate::recording::{Clock, Note, Span};
use crate::taffmat::channel_lines::position_and_number;
use crate::taffmat::dialect::Dialect;
use crate::taffmat::header::{LAST_GX1_KEY, Line};
use crate::taffmat::parts::part_count_line;

const CHANNELS_IN_AN_LX1000_SLOT: usize = 4;
/// Readers of LX-10 headers insist on a date.
const NO_DATE: Date = Date::constant(1970, 1, 1);

/// One file of the pair's parts.
pub(super) struct PartFacts {
    /// From 1, and how many there are.
    pub(super) number: u64,
    pub(super) count: u64,
    pub(super) dataset: String,
    /// Its scans, and how many all parts have.
    pub(super) scans: Range<u64>,
    pub(super) all_scans: u64,
    /// The time of the whole recording's first sample.
    pub(super) start: f64,
    /// The line that announces its voice file.
    pub(super) memo: Option<Note>,
    pub(super) remarks: Vec<Line>,
}

/// A header's lines, and what of the source they leave out.
pub(super) struct Drawn {
    pub(super) lines: Vec<Line>,
    pub(super) keeps_tail: bool,
    pub(super) left: Vec<Note>,
}

struct LineWriter<'a> {
    emission: &'a Emission<'a>,
    series: &'a [NewSeries],
    part: &'a PartFacts,
    is_own_dialect: bool,
    /// Whether the series are all of the source's, in its order, so that lines about them still hold.
    has_all_series: bool,
    /// The source's notes that are not yet used.
    notes: Vec<Note>,
    lines: Vec<Line>,
    /// Where the source's other lines go.
    extras_at: usize,
}

pub(super) fn draw(emission: &Emission<'_>, series: &[NewSeries], part: &PartFacts) -> Drawn {
    let (notes, channels) = (&emission.recording.notes, emission.channels);
    let sources = channels.iter().map(|&channel| emission.recording.channels[channel].origin.series);
    let mut writer = LineWriter {
        emission,
        series,
        part,
        is_own_dialect: emission.dialect.wrote(notes),
        has_all_series: sources.eq((0..notes.series).map(Some)),
        notes: notes.lines.clone(),
        lines: Vec::new(),
        extras_at: 0,
    };
    writer.take(|note| note.is("DIVIDE"));
    if notes.excerpt.is_some() {
        // When the whole recording ended.
        writer.take(|note| note.is("END_TIME") || note.is("TIME") && !note.is_dadisp);
    }
    writer.dadisp_part();
    writer.put("DEVICE", emission.dialect.recorder().device);
    match emission.dialect {
        Dialect::Lx1000 => writer.lx1000(),
        Dialect::Gx1 => writer.gx1(),
        Dialect::Lx10 => writer.lx10(),
    }
    writer.finish()
}

impl LineWriter<'_> {
    fn put(&mut self, key: &str, value: impl ToString) {
        self.lines.push(Line::new(key, &value.to_string()));
    }

    fn list(&mut self, key: &str, item: impl Fn(&NewSeries) -> String) {
        let separator = if self.emission.dialect == Dialect::Gx1 { ", " } else { "," };
        self.put(key, self.series.iter().map(item).collect::<Vec<_>>().join(separator));
    }

    fn take(&mut self, is_wanted: impl Fn(&Note) -> bool) -> Vec<Note> {
        self.notes.extract_if(.., |note| is_wanted(note)).collect()
    }

    /// Writes the wanted notes as they are, and returns whether there were any.
    fn carry_where(&mut self, is_wanted: impl Fn(&Note) -> bool) -> bool {
        let notes = self.take(is_wanted);
        notes.iter().for_each(|note| self.put(&note.key.to_ascii_uppercase(), &note.value));
        !notes.is_empty()
    }

    fn carry(&mut self, key: &str) -> bool {
        self.carry_where(|note| note.is(key))
    }

    fn carry_or(&mut self, key: &str, stand_in: impl ToString) {
        if !self.carry(key) {
            self.put(key, stand_in);
        }
    }

    /// For a line about the recorder itself, which holds only in the source's own dialect.
    fn own_or(&mut self, key: &str, stand_in: impl ToString) {
        if !(self.is_own_dialect && self.carry(key)) {
            self.put(key, stand_in);
        }
    }

    fn is_last_part(&self) -> bool {
        self.part.number == self.part.count
    }

    /// The clock at a scan of the whole recording; `None` unless it is known, and scans have times in seconds.
    fn clock_at(&self, scan: u64) -> Option<DateTime> {
        let Emission { recording, rate, .. } = self.emission;
        let elapsed = SignedDuration::try_from_secs_f64(scan as f64 / rate).ok()?;
        recording.clock.whole().filter(|_| recording.notes.time_unit.is_none())?.checked_add(elapsed).ok()
    }

    /// When this part begins. Where the clock cannot run on, it repeats the first part's.
    fn clock(&self) -> Clock {
        let clock = self.clock_at(self.part.scans.start).map_or(self.emission.recording.clock, |at| Some(at).into());
        match self.emission.dialect {
            Dialect::Lx10 => Clock { date: clock.date.or(Some(NO_DATE)), time: clock.time.or(Some(Time::midnight())) },
            _ => clock,
        }
    }

    fn comment(&self) -> &str {
        self.emission.recording.notes.get("COMMENT").unwrap_or("Written by xmxkit")
    }

    fn dadisp_part(&mut self) {
        let (Emission { dialect, rate, is_wide, .. }, part, clock) = (*self.emission, self.part, self.clock());
        self.put("DATASET", &part.dataset);
        self.put("VERSION", 1);
        self.list("SERIES", |series| series.name.clone());
        if let Some(date) = clock.date {
            self.put("DATE", date.strftime("%m-%d-%Y"));
        }
        if let Some(time) = clock.time {
            let is_fine = self.emission.recording.clock.time.is_some_and(|own| own.microsecond() != 0);
            let text = time.strftime(if is_fine { "%H:%M:%S%.6f" } else { "%H:%M:%S%.3f" }).to_string();
            self.put("TIME", text.strip_suffix('0').unwrap_or(&text));
        }
        self.put("RATE", decimal(rate, 0));
        self.list("VERT_UNITS", |series| series.units.clone());
        self.carry_or("HORZ_UNITS", "Sec");
        self.carry_or("COMMENT", self.comment().to_owned());
        self.put("NUM_SERIES", self.series.len());
        self.put("STORAGE_MODE", "INTERLACED");
        self.put("FILE_TYPE", if is_wide { "LONG" } else { "INTEGER" });
        self.list("SLOPE", |series| match dialect {
            Dialect::Gx1 => decimal(series.scale.slope, 8),
            Dialect::Lx1000 => scientific(series.scale.slope, 2),
            Dialect::Lx10 => scientific(series.scale.slope, 3),
        });
        let start = part.start + part.scans.start as f64 / rate;
        self.put("X_OFFSET", decimal(start, usize::from(dialect != Dialect::Gx1)));
        self.list("Y_OFFSET", |series| match dialect {
            Dialect::Gx1 => decimal(series.scale.offset, 1),
            _ => scientific(series.scale.offset, 3),
        });
        self.put("NUM_SAMPS", part.scans.end - part.scans.start);
        self.put("DATA", "");
    }

    fn channel_lines(&mut self) {
        for (series, position) in self.series.iter().zip(1..) {
            self.put(&format!("CH{position}_{}", series.number), &series.amplifier);
        }
        // Lines of outputs and unused inputs, unless a series could be taken for their owner.
        let (series, is_own_dialect) = (self.series, self.is_own_dialect);
        let is_apart = |(position, number)| position > series.len() && series.iter().all(|own| own.number != number);
        self.carry_where(|note| is_own_dialect && position_and_number(&note.key).is_some_and(is_apart));
    }

    /// A number of the source's scans, in those of the new pair.
    fn in_own_scans(&self, text: &str) -> Option<u64> {
        let ratio = (self.emission.rate / self.emission.recording.notes.scan_rate).round() as u64;
        text.trim().parse::<u64>().ok()?.checked_mul(ratio)
    }

    /// The scans that an excerpt lacks at the front and at the end.
    fn cut_scans(&self) -> [u64; 2] {
        let (Emission { recording, rate, .. }, &PartFacts { start, all_scans, .. }) = (*self.emission, self.part);
        let lacking = |whole: Span| [(start - whole.from) * rate, (whole.to - start) * rate - all_scans as f64];
        recording.notes.excerpt.map_or([0; 2], |excerpt| lacking(excerpt.whole).map(|scans| scans.round() as u64))
    }

    /// Carries a count of scans, less those that are `cut`, into the one part that it is about. Returns whether the
    /// source has it.
    fn count(&mut self, key: &str, cut: u64, is_about_this_part: bool) -> bool {
        let notes = self.take(|note| note.is(key));
        for note in notes.iter().filter(|_| is_about_this_part) {
            let scans = self.in_own_scans(&note.value).map(|scans| scans.saturating_sub(cut));
            self.put(key, scans.map_or(note.value.clone(), |scans| scans.to_string()));
        }
        !notes.is_empty()
    }

    fn triggers(&mut self) {
        let (dialect, is_first_part) = (self.emission.dialect, self.part.number == 1);
        // A GX-1 has no key for the scans before the trigger.
        let before = -self.part.start * self.emission.rate;
        let has_pre_trigger = dialect != Dialect::Gx1 && is_first_part && before >= 0.5;
        let stand_in = (dialect != Dialect::Gx1).then(|| Note::new("", "COMMAND"));
        let mut triggers = self.take(|note| note.is("START_TRIGGER"));
        triggers.extend(stand_in.clone().filter(|_| triggers.is_empty()));
        for Note { value, .. } in triggers {
            let suffix = if has_pre_trigger && !value.to_ascii_uppercase().contains("PRE") { ",PRE" } else { "" };
            self.put("START_TRIGGER", value + suffix);
        }
        if let (false, Some(Note { value, .. })) = (self.carry("STOP_CONDITION"), stand_in) {
            self.put("STOP_CONDITION", value);
        }
        // A reader takes the count for the exact time, so there is none for a start between two scans.
        let [front, end] = self.cut_scans();
        if !self.count("START_PRE_COUNT", front, is_first_part)
            && has_pre_trigger
            && (before - before.round()).abs() < 1e-3
        {
            self.put("START_PRE_COUNT", before.round());
        }
        self.count("STOP_POST_COUNT", end, self.is_last_part());
    }

    /// Each mark goes to the part that holds it. What is no number stays with the first.
    fn marks(&mut self) {
        let (PartFacts { number, scans, .. }, [front, end]) = (self.part, self.cut_scans());
        let takes_the_rest = self.is_last_part() && end == 0;
        for note in self.take(|note| note.is("MARK")) {
            let here = |mark: &str| match self.in_own_scans(mark) {
                Some(scan) => scan
                    .checked_sub(front + scans.start)
                    .filter(|_| scan < front + scans.end || takes_the_rest)
                    .map(|scan| scan.to_string()),
                None => (*number == 1).then(|| mark.to_owned()),
            };
            let marks: Vec<_> = note.value.split(',').filter_map(here).collect();
            if !marks.is_empty() {
                self.put("MARK", marks.join(","));
            }
        }
    }

    /// The lines that any recorder's header may have.
    fn extras(&mut self) {
        let PartFacts { number, count, memo, remarks, .. } = self.part;
        self.marks();
        memo.iter().for_each(|memo| self.put(&memo.key, &memo.value));
        if *count > 1 {
            self.put("DIVIDE", number);
            self.lines.push(part_count_line(*count));
        }
        // Without it, a pair that was clocked from outside would claim a true rate.
        self.carry_where(|note| note.is("CLOCK") && !note.value.eq_ignore_ascii_case("INTERNAL"));
        self.carry("SYNC");
        self.carry("REM");
        self.lines.extend(remarks.iter().cloned());
        self.extras_at = self.lines.len();
    }

    fn lx1000(&mut self) {
        let is_slot =
            |note: &Note| note.key.to_ascii_uppercase().strip_prefix("SLOT").is_some_and(|n| n.parse::<u8>().is_ok());
        if !(self.is_own_dialect && self.carry_where(is_slot)) {
            for slot in 1..=self.series.len().div_ceil(CHANNELS_IN_AN_LX1000_SLOT) {
                self.put(&format!("SLOT{slot}"), "PA_AMP,MAXCH=4,REV=0");
            }
        }
        self.channel_lines();
        self.carry_or("REC_MODE", "PC");
        if !self.is_last_part() {
            self.take(|note| note.is("END_TIME"));
        }
        if let (false, Some(end)) = (self.carry("END_TIME"), self.clock_at(self.part.scans.end)) {
            self.put("END_TIME", end.strftime("%m-%d-%Y %H:%M:%S"));
        }
        self.triggers();
        self.extras();
        self.own_or("LX-1000_VERSION", "MAIN_FIRM:V0.00, MAIN_FPGA:V0.00, 000000000000");
    }

    fn gx1(&mut self) {
        let (slots, rate) = (slots(self.series), self.emission.rate);
        self.channel_lines();
        self.put("CH_SLOT", slots.iter().map(|(width, _)| width.to_string()).collect::<Vec<_>>().join(", "));
        self.carry_or("CLOCK", "INTERNAL");
        let had_rates = !self.take(|note| note.is("RATE_MULTI")).is_empty();
        if had_rates && self.has_all_series || slots.iter().any(|&(_, per_scan)| per_scan > 1) {
            let rates: Vec<_> = slots.iter().map(|&(_, per_scan)| decimal(rate * per_scan as f64, 0)).collect();
            self.put("RATE_MULTI", rates.join(", "));
        }
        self.triggers();
        self.extras();
        // It says that the last series is the voice.
        if self.series.last().is_some_and(NewSeries::is_memo) || self.has_all_series && self.is_own_dialect {
            self.carry("GX-1_VOICE_MEMO");
        }
        self.own_or("GX-1_VERSION", "00, 00, 0.00, 0.00, 0.00");
        if self.is_own_dialect {
            self.carry("GX-1_OPTION");
        }
    }

    fn lx10(&mut self) {
        self.own_or("SLOT1_AMP", format!("AD_AMP,{},V00.00  ,V00.00", self.series.len().max(8)));
        self.own_or("SLOT2_AMP", "DA_AMP,8,V00.00  ,");
        self.channel_lines();
        self.carry_or("ID_NO", 1);
        if !(self.part.count == 1 && self.carry_where(|note| note.is("TIME") && !note.is_dadisp)) {
            let start = self.clock().whole();
            let span = [start, self.clock_at(self.part.scans.end).or(start)];
            let span: Vec<_> = span.iter().flatten().map(|time| time.strftime("%Y%m%d%H%M%S").to_string()).collect();
            self.put("TIME", span.join(","));
        }
        self.carry_or("REC_MODE", "PC");
        self.triggers();
        self.put("ID_END", "");
        self.extras();
        self.own_or("LX10_VERSION", "V00.00  ,V00.00  ,V0.00   ,000000000000");
        let recording = self.emission.recording;
        let memo = recording.notes.get("MEMO").unwrap_or(self.comment()).to_owned();
        let length = recording.encoding.encode(&memo).map_or(0, |bytes| bytes.len());
        self.own_or("MEMO_LENGTH", format!("{length},0,0,0,0,0,0,0"));
        self.carry_or("MEMO", memo);
        self.put("", "");
    }

    /// Adds the notes that no dialect knows, where they are sure to hold still.
    fn finish(mut self) -> Drawn {
        let is_same_pair = self.is_own_dialect && self.has_all_series;
        let has_last_key = !self.take(|note| note.is(LAST_GX1_KEY)).is_empty();
        let mut is_new = |note: &mut Note| {
            let is_of_a_series =
                position_and_number(&note.key).is_some() || note.is("RATE_MULTI") || note.is("CH_SLOT");
            is_same_pair && !is_of_a_series && self.lines.iter().all(|line| !line.is(&note.key))
        };
        let (dadisp, device): (Vec<_>, Vec<_>) =
            self.notes.extract_if(.., &mut is_new).partition(|note| note.is_dadisp);
        let data_at = self.lines.iter().position(|line| line.is("DATA")).unwrap_or(0);
        for (at, notes) in [(self.extras_at, device), (data_at, dadisp)] {
            self.lines.splice(at..at, notes.iter().map(|note| Line::new(&note.key, &note.value)));
        }

        // The binary settings repeat the titles and the scaling, and cannot be brought up to date.
        let is_whole = self.part.count == 1 && self.emission.recording.notes.excerpt.is_none();
        let is_unchanged = is_same_pair && is_whole && self.series.iter().all(|series| series.scale.keeps_range);
        let keeps_tail = is_unchanged && self.emission.dialect == Dialect::Gx1;
        if has_last_key
            && self.emission.dialect == Dialect::Gx1
            && (keeps_tail || self.emission.recording.notes.tail.is_empty())
        {
            self.put(LAST_GX1_KEY, "");
        }
        Drawn { lines: self.lines, keeps_tail, left: self.notes }
    }
}
