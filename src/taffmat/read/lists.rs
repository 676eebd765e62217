//! The keys that have one entry for each series, and the slots of a multi-sampled scan.

use super::keys::{KeyEntry, Keys, number};
use crate::findings::rule::taffmat;
use crate::findings::{Diagnostic, rule};
use crate::taffmat::description::Series;
use crate::taffmat::header::LIST_KEYS;
use crate::text::{plural, quoted};

/// The largest recorders have a few hundred channels.
pub(crate) const MOST_SERIES: usize = 4096;
const MOST_SCAN_WORDS: u64 = 1 << 18;
/// The bytes of a name or a unit that is given to every series. A longer one could make a header huge.
const LONGEST_COPIED: usize = 64;

/// A list's items, without the empty one that a comma at its end makes.
fn items<'e>(entry: &'e KeyEntry<'_>, count: usize) -> Vec<&'e str> {
    let mut items = entry.items();
    if items.len() == count + 1 && items[count].is_empty() {
        items.pop();
    }
    items
}

/// The numbers that a list with decimal commas was meant to hold, if there is one way to read it.
fn with_decimal_points(value: &str, count: usize) -> Option<Vec<String>> {
    let pieces: Vec<_> = value.split(',').map(str::trim).collect();
    let joined: Vec<String> = match value.contains(';') {
        true => value.split(';').map(|item| item.trim().replace(',', ".")).collect(),
        false => pieces.chunks(2).map(|pair| pair.join(".")).collect(),
    };
    let is_whole = value.contains(';') || pieces.len() == 2 * count;
    (is_whole && joined.len() == count && joined.iter().all(|item| number(item).is_some())).then_some(joined)
}

impl Keys<'_> {
    /// The number of series that most of the header agrees on. `fits_data` breaks a tie.
    fn series_count(&mut self, lists: &[Option<KeyEntry<'_>>], fits_data: impl Fn(usize) -> bool) -> usize {
        let line = self.unique("NUM_SERIES");
        let stated = line.and_then(|line| line.value.parse::<usize>().ok());
        let votes = |&count: &usize| {
            let agreeing = lists.iter().flatten().filter(|list| items(list, count).len() == count).count();
            (agreeing + usize::from(stated == Some(count)), fits_data(count), stated == Some(count))
        };
        let lengths = lists.iter().flatten().map(|list| list.items().len());
        let count = lengths.chain(stated.filter(|&n| (1..=MOST_SERIES).contains(&n))).max_by_key(votes).unwrap_or(0);
        match line {
            None => self.missing("NUM_SERIES", (count > 0).then(|| count.to_string())),
            Some(line) if stated != Some(count) || count == 0 => {
                let message =
                    format!("NUM_SERIES is {}, but the lists describe {}", quoted(line.value), plural(count, "series"));
                let diagnostic =
                    Diagnostic::new(taffmat::SERIES_COUNT, line.span(), message).label(format!("should be {count}"));
                self.fault("NUM_SERIES", diagnostic, (count > 0).then(|| count.to_string()));
            }
            Some(_) => {}
        }
        count
    }

    fn wrong_length(&mut self, entry: &KeyEntry<'_>, count: usize, right: Option<String>) {
        let items = plural(entry.items().len(), "item");
        let message = format!("{} has {items}, but there are {}", entry.key, plural(count, "series"));
        let diagnostic =
            Diagnostic::new(taffmat::LIST_LENGTH, entry.span(), message).label(format!("should have {count}"));
        self.fault(entry.key, diagnostic, right);
    }

    /// Which item is missing or too many cannot be told, so a list of the wrong length gives way to `stand_in`.
    fn texts(&mut self, entry: Option<KeyEntry<'_>>, count: usize, stand_in: fn(usize) -> String) -> Vec<String> {
        let stand_ins: Vec<_> = (1..=count).map(stand_in).collect();
        let Some(entry) = entry else { return stand_ins };
        let found = items(&entry, count);
        if found.len() == count {
            return found.into_iter().map(String::from).collect();
        }
        let is_for_all = found[0].len() <= LONGEST_COPIED && found.iter().all(|text| *text == found[0]);
        let texts = if is_for_all && self.header.encoding.encode(found[0]).is_some() {
            vec![found[0].into(); count]
        } else {
            stand_ins
        };
        self.wrong_length(&entry, count, Some(texts.join(",")));
        texts
    }

    /// NaN stands for a number that cannot be known.
    fn numbers(&mut self, key: &'static str, entry: Option<KeyEntry<'_>>, count: usize) -> Vec<f64> {
        let Some(entry) = entry else {
            self.missing(key, None);
            return vec![f64::NAN; count];
        };
        let found = items(&entry, count);
        let has_decimal_commas =
            !entry.value.contains('.') && (count + 1..=2 * count).contains(&found.len()) || entry.value.contains(';');
        let right = with_decimal_points(entry.value, count).filter(|_| has_decimal_commas);
        if has_decimal_commas && (right.is_some() || !entry.value.contains(';')) {
            let message = format!(
                "{key} has {} for {}: it was likely saved with decimal commas",
                plural(found.len(), "item"),
                plural(count, "series")
            );
            let diagnostic = Diagnostic::new(taffmat::DECIMAL_COMMAS, entry.span(), message)
                .label("numbers need a point, as commas separate them");
            self.fault(key, diagnostic, right.as_ref().map(|right| right.join(",")));
            return right.map_or(vec![f64::NAN; count], |right| right.iter().filter_map(|item| number(item)).collect());
        }
        if found.len() != count {
            self.wrong_length(&entry, count, None);
            return vec![f64::NAN; count];
        }
        for (index, item) in found.iter().enumerate().filter(|(_, item)| number(item).is_none()) {
            let message =
                format!("the {key} of series {} is {}, which is not a finite number", index + 1, quoted(item));
            let diagnostic = Diagnostic::new(taffmat::NUMBER, entry.item_span(index), message).label("not a number");
            self.fault(key, diagnostic, None);
        }
        found.into_iter().map(|item| number(item).unwrap_or(f64::NAN)).collect()
    }

    /// Each slot's number of series, and how often it is sampled in a scan.
    fn slots(&mut self, count: usize, rate: f64) -> Option<Vec<(u64, u64)>> {
        let Some(rates) = self.anywhere("RATE_MULTI").filter(|_| rate.is_finite()) else {
            return Some(vec![(count as u64, 1)]);
        };
        let line = self.anywhere("CH_SLOT");
        let widths: Option<Vec<u64>> =
            line.and_then(|line| line.items().iter().map(|item| item.parse::<u16>().ok().map(u64::from)).collect());
        let repeats = |item: &&str| {
            number(item)
                .map(|own| own / rate)
                .filter(|ratio| (0.5..1e6).contains(ratio) && (ratio - ratio.round()).abs() < 1e-6 * ratio)
        };
        let repeats: Vec<_> = rates.items().iter().map(repeats).collect();
        let (span, message) = match (line, widths.filter(|widths| widths.iter().sum::<u64>() == count as u64)) {
            (None, _) => {
                (rates.span(), "RATE_MULTI needs a CH_SLOT line, which gives the channels in each slot".into())
            }
            (Some(line), None) => {
                (line.span(), format!("the channels in CH_SLOT do not add up to {}", plural(count, "series")))
            }
            (_, Some(widths)) if widths.len() != repeats.len() => (
                rates.span(),
                format!("RATE_MULTI has {} for {}", plural(repeats.len(), "rate"), plural(widths.len(), "slot")),
            ),
            (_, Some(widths)) => match repeats.iter().position(Option::is_none) {
                Some(slot) => {
                    (rates.item_span(slot), format!("the rate of slot {} is not a whole multiple of RATE", slot + 1))
                }
                None => {
                    let whole = repeats.into_iter().flatten().map(|ratio| ratio.round() as u64);
                    return Some(widths.into_iter().zip(whole).collect());
                }
            },
        };
        let help = "the order of the samples in a scan is unknown; edit the header";
        self.findings.push(Diagnostic::new(taffmat::SLOTS, span, message).help(help));
        None
    }

    /// Every series with its place in a scan; `None` if that is unknown.
    pub(super) fn series(&mut self, rate: f64, fits_data: impl Fn(usize) -> bool) -> Option<Vec<Series>> {
        let lists = LIST_KEYS.map(|key| self.unique(key));
        let count = self.series_count(&lists, fits_data);
        let [names, units, slopes, offsets] = lists;
        let too_large = |what: String| {
            Diagnostic::new(rule::file::LIMIT, lists.iter().flatten().next().map_or(0..0, KeyEntry::span), what)
        };
        if count > MOST_SERIES {
            self.findings.push(too_large(format!("the header has {count} series, but at most {MOST_SERIES} are read")));
        }
        if !(1..=MOST_SERIES).contains(&count) {
            return None;
        }
        [("SERIES", names, "they are numbered"), ("VERT_UNITS", units, "they are left empty")]
            .iter()
            .filter(|(_, entry, _)| entry.is_none())
            .for_each(|(key, _, how)| self.assume(key, how));
        let (names, units) =
            (self.texts(names, count, |n| format!("CH{n}")), self.texts(units, count, |_| String::new()));
        let (slope_line, slopes, offsets) =
            (slopes, self.numbers("SLOPE", slopes, count), self.numbers("Y_OFFSET", offsets, count));
        if let Some((index, line)) = slopes.iter().position(|&slope| slope == 0.0).zip(slope_line) {
            let message = format!("the SLOPE of series {} is 0, so all its samples have one value", index + 1);
            self.findings.push(Diagnostic::new(taffmat::ZERO_SLOPE, line.item_span(index), message));
        }

        let (mut places, mut words) = (Vec::new(), 0);
        for (width, repeats) in self.slots(count, rate)? {
            places.extend((0..width).map(|index| (words + index, width, repeats)));
            words += width * repeats;
        }
        if words > MOST_SCAN_WORDS {
            self.findings
                .push(too_large(format!("a scan has {words} samples, but at most {MOST_SCAN_WORDS} are read")));
            return None;
        }
        let series = names.into_iter().zip(units).zip(slopes.into_iter().zip(offsets)).zip(places);
        let series = series.map(|(((name, units), (slope, offset)), (first_word, stride, per_scan))| Series {
            name,
            units,
            slope,
            offset,
            first_word,
            stride,
            per_scan,
        });
        Some(series.collect())
    }
}
