//! A table of text, as spreadsheets, loggers and programs save it.
//!
//! `front` and `layout` settle the dialect and the columns from the first lines. `body` parses the rows on all cores
//! into a spool, and `times` then finds the rate.

mod body;
mod cells;
mod front;
mod layout;
mod names;
mod number;
mod text;
mod times;

use std::path::Path;

use self::body::{CellCounts, ParsedChunk, Precision, TableBody};
use self::layout::{ColumnRole, TableLayout, Timing};
pub(crate) use self::names::FORMULA_STARTS;
use self::text::CsvText;
use self::times::{TimeGrid, Times, Uneven};
use super::mistake::no_rate;
use crate::findings::{Error, Result};
use crate::io::{Source, in_order};
use crate::recording::{Channel, Clock, Recording, Span, Spool, samples_within};
use crate::text::{Encoding, abridged, plural, quoted, rounded};

/// All rows, with every column as a channel.
struct CsvTable {
    columns: Recording,
    tallies: Vec<CellCounts>,
    precision: Precision,
    /// The first row of each chunk, and then the number of rows.
    chunk_rows: Vec<u64>,
    first_hollow: Option<u64>,
}

impl CsvTable {
    fn read(body: TableBody<'_>, folder: &Path) -> Result<Self> {
        let (width, watch, chunks) = (body.layout.columns.len(), body.text.source().watch(), body.chunks());
        let (mut spool, mut tallies) = (Spool::new(width, folder, watch), vec![CellCounts::default(); width]);
        let (mut precision, mut chunk_rows, mut first_hollow, mut rows) = (Precision::default(), vec![0], None, 0);
        spool.begin_event()?;
        let parse = |index: u64, bytes: &mut Vec<u8>, chunk: &mut ParsedChunk| body.parse(index, bytes, chunk);
        in_order(chunks, parse, |index, chunk| {
            watch.progress("reading", index + 1, chunks);
            for (index, (tally, column)) in tallies.iter_mut().zip(&chunk.columns).enumerate() {
                tally.add(&column.tally, rows);
                spool.push(index, &column.values)?;
            }
            precision.add(chunk.precision.last, chunk.precision.significant);
            first_hollow = first_hollow.or(chunk.first_hollow.map(|row| rows + row as u64));
            rows += chunk.rows as u64;
            chunk_rows.push(rows);
            Ok(())
        })?;
        let channels =
            body.layout.columns.iter().map(|column| Channel::new(&column.name.title, &column.name.units, 1.0));
        Ok(Self {
            columns: spool.finish(channels.collect(), Some(body.text.source().path()))?,
            tallies,
            precision,
            chunk_rows,
            first_hollow,
        })
    }

    fn rows(&self) -> u64 {
        self.chunk_rows[self.chunk_rows.len() - 1]
    }

    /// Finds the row's cell by parsing its chunk again.
    fn refuse(&self, body: TableBody<'_>, Uneven { row, why }: Uneven) -> Result<Error> {
        let (index, mut chunk) = (self.chunk_rows.partition_point(|&first| first <= row) - 1, ParsedChunk::default());
        body.parse(index as u64, &mut Vec::new(), &mut chunk)?;
        let span = chunk.time_spans.get((row - self.chunk_rows[index]) as usize).cloned().unwrap_or_default();
        let help = "a recording has evenly spaced samples: add a row with empty cells for each missing time, or split \
                    the file; with a given rate, times may jitter by half a step";
        Ok(body.text.mistake(span, why, Some(help)))
    }

    fn grid(&self, body: TableBody<'_>, rate: Option<f64>) -> Result<TimeGrid> {
        let Some((index, timing)) = body.layout.time() else {
            let rate = rate.ok_or_else(|| no_rate(body.text.source(), "has no times"))?;
            let is_amid = self.first_hollow.is_some_and(|row| row < self.rows());
            let warning = is_amid.then(|| {
                "rows of empty cells are skipped; a missing sample must say NaN where there are no times".into()
            });
            return Ok(TimeGrid { rate, start: 0.0, warning });
        };
        let per_second = if let Timing::Counted(count) = timing { count } else { 1.0 };
        let times = Times { column: self.columns.samples(0, index)?, precision: self.precision, per_second };
        let found = match rate {
            Some(rate) => times.confirm(rate)?,
            None if self.rows() < 2 => return Err(no_rate(body.text.source(), "has only one row")),
            None => times.infer()?,
        };
        found.or_else(|uneven| Err(self.refuse(body, uneven)?))
    }

    /// A warning for times such as 0, 10, 20 without a unit, which may as well be milliseconds.
    fn doubtful_unit(&self, layout: &TableLayout, grid: &TimeGrid) -> Option<String> {
        let Some((index, Timing::Counted(_))) = layout.time() else { return None };
        let has_no_unit = layout.columns[index].name.time_unit().is_some_and(|unit| unit.is_empty());
        (has_no_unit && self.precision.last >= 0 && grid.rate < 1.0).then(|| {
            let hertz = rounded(grid.rate);
            format!("the time has no unit, and in seconds gives {hertz} Hz; a name such as `time [ms]` says another")
        })
    }

    /// The columns that are channels, counted from 1. One with neither a name nor a number is only a stray separator.
    fn channels(&self, layout: &TableLayout) -> Vec<usize> {
        let columns = layout.columns.iter().zip(&self.tallies).zip(1..);
        let wanted = columns.filter(|((column, tally), _)| {
            column.role == ColumnRole::Channel && (tally.filled > 0 || !column.name.title.is_empty())
        });
        wanted.map(|(_, position)| position).collect()
    }

    /// Empty cells at a column's ends make its channel shorter, as an export writes it. They do not part a channel from
    /// time zero, where XMX anchors it.
    fn into_recording(self, positions: &[usize], grid: &TimeGrid, warnings: &mut Vec<String>) -> Result<Recording> {
        let before_zero = Span { from: f64::NEG_INFINITY, to: 0.0 };
        let zero = samples_within(before_zero, grid.start, grid.rate, self.rows()).end;
        let tally = |channel: usize| &self.tallies[positions[channel] - 1];
        let kept =
            |channel| tally(channel).filled_rows.as_ref().map_or(0..0, |rows| rows.start.min(zero)..rows.end.max(zero));

        let mut recording = self.columns.select(None, positions)?;
        let (mut gaps, mut empty) = (Vec::new(), Vec::new());
        for (index, channel) in recording.channels.iter_mut().enumerate() {
            if channel.name.is_empty() {
                channel.name = format!("Channel {}", index + 1);
            }
            (channel.rate, channel.origin.has_long_numbers) = (grid.rate, tally(index).has_long_numbers);
            let missing = kept(index).end - kept(index).start - tally(index).filled;
            gaps.extend((missing > 0).then(|| format!("{} in {}", plural(missing, "cell"), quoted(&channel.name))));
            empty.extend(kept(index).is_empty().then(|| quoted(&channel.name)));
        }
        recording.events[0].tracks.iter_mut().for_each(|(_, track)| track.start = grid.start);
        warnings.extend((!gaps.is_empty()).then(|| format!("empty cells become NaN: {}", abridged(&gaps))));
        warnings.extend(
            (!empty.is_empty())
                .then(|| format!("these columns are empty, so their channels have no samples: {}", abridged(&empty))),
        );
        Ok(recording.cropped(|channel, _| kept(channel)))
    }
}

pub(super) fn read(
    source: &Source,
    rate: Option<f64>,
    encoding: Option<Encoding>,
    folder: &Path,
    warnings: &mut Vec<String>,
) -> Result<Recording> {
    let text = CsvText::open(source, encoding)?;
    let layout = TableLayout::of(&text, rate, warnings)?;
    let body = TableBody { text: &text, layout: &layout };
    let table = CsvTable::read(body, folder)?;
    let (grid, positions) = (table.grid(body, rate)?, table.channels(&layout));
    if positions.is_empty() {
        return Err(text.mistake(layout.body..layout.body + 1, "the table has nothing beside its times".into(), None));
    }
    warnings.extend(grid.warning.clone().into_iter().chain(table.doubtful_unit(&layout, &grid)));
    let clock = match layout.time() {
        Some((_, Timing::Stamped(first))) => Clock { date: first.date, time: Some(first.time) },
        _ => Clock::default(),
    };
    Ok(Recording { clock, ..table.into_recording(&positions, &grid, warnings)? })
}
