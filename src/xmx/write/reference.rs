//! The titles and rates of a repaired file: its own, else given or borrowed ones, else assumed ones.

use super::entries::fitted;
use crate::findings::{Error, Result};
use crate::recording::{Assumption, RateSource};
use crate::text::{Encoding, abridged, quoted};
use crate::wire::Float;
use crate::xmx::file::XmxFile;
use crate::xmx::layout::Layout;
use crate::xmx::records::{ChannelHeader, GeneralHeader, is_rate};

const ASSUMED_VOICE_RATE: Float = Float(8000.0);
/// Where nothing tells a rate, times count the samples of the fastest channel.
const ASSUMED_RATE: f32 = 1.0;

/// What another file of the same rig, or the user, can tell of a damaged file's channels.
#[derive(Debug, Default)]
pub(crate) struct Reference {
    /// What the other file is called.
    pub(crate) name: String,
    /// Each of its channels, with the bytes in a block if it is a recording. A setup's have no rate.
    pub(crate) channels: Vec<(ChannelHeader, Option<u32>)>,
    pub(crate) encoding: Encoding,
    pub(crate) header: Option<GeneralHeader>,
    /// One for each channel, or for each that lacks one, or one for all those.
    pub(crate) rates: Vec<f64>,
}

/// A whole general header and table, and a sentence for each thing that the damaged file did not tell.
pub(crate) struct SettledTable {
    pub(super) header: GeneralHeader,
    pub(super) entries: Vec<ChannelHeader>,
    pub(super) encoding: Encoding,
    pub(crate) assumptions: Vec<Assumption>,
}

impl Reference {
    pub(crate) fn of_recording(name: String, file: &XmxFile) -> Self {
        let layout = &file.layout;
        let entries = layout.table.entries.iter().enumerate().filter(|(_, entry)| entry.offset.is_some());
        let channels = entries.map(|(channel, entry)| (entry.header.clone(), layout.block_length(channel))).collect();
        let header = Some(layout.header.clone()).filter(|_| !layout.is_header_lost);
        Self { name, channels, encoding: layout.table.encoding, header, rates: Vec::new() }
    }

    fn counterpart(&self, own: &ChannelHeader) -> Option<&(ChannelHeader, Option<u32>)> {
        self.channels.iter().find(|(other, _)| other.address() == own.address())
    }

    /// Refuses a lender that the blocks or the surviving entries show to be of another setup.
    fn verify(&self, layout: &Layout) -> Result<()> {
        let refuse = |why: String| Err(Error::Refused(format!("{} is not of the same setup: {why}", self.name)));
        let mut proportions = Vec::new();
        for (channel, entry) in layout.table.entries.iter().enumerate() {
            let (own, address, length) = (&entry.header, entry.header.address(), layout.block_length(channel));
            let Some((other, other_length)) = self.counterpart(own) else {
                match length {
                    Some(_) => return refuse(format!("it does not record channel {address}")),
                    None => continue,
                }
            };
            if is_rate(own.rate) && is_rate(other.rate) && own.rate != other.rate {
                return refuse(format!("its channel {address} has {} Hz, not {} Hz", other.rate.0, own.rate.0));
            }
            // A recorder puts the address before the setup's name.
            if entry.offset.is_some() && !own.title.as_str().ends_with(other.title.as_str()) {
                let titles = [other, own].map(|entry| quoted(entry.title.as_str()));
                return refuse(format!("its channel {address} is {}, not {}", titles[0], titles[1]));
            }
            proportions
                .extend(length.zip(*other_length).map(|(own, other)| (address, u64::from(own), u64::from(other))));
        }
        let differs = |pair: &&[(_, u64, u64)]| pair[0].1 * pair[1].2 != pair[0].2 * pair[1].1;
        match proportions.windows(2).find(differs) {
            Some(pair) => {
                refuse(format!("its blocks of channels {} and {} are in another proportion", pair[0].0, pair[1].0))
            }
            None => Ok(()),
        }
    }

    /// Gives the user's rates to the channels that have none.
    fn give_rates(&self, entries: &mut [ChannelHeader]) -> Result<()> {
        let lacking: Vec<_> = (0..entries.len()).filter(|&channel| !is_rate(entries[channel].rate)).collect();
        for (nth, &channel) in lacking.iter().enumerate().filter(|_| !self.rates.is_empty()) {
            let rate = match self.rates.len() {
                count if count == entries.len() => self.rates[channel],
                count if count == lacking.len() => self.rates[nth],
                1 => self.rates[0],
                count => {
                    let (all, lacking) = (entries.len(), lacking.len());
                    return Err(Error::Usage(format!(
                        "{count} rates are given, but {lacking} of the {all} channels need one"
                    )));
                }
            };
            entries[channel].rate = Float(rate as f32);
            if !is_rate(entries[channel].rate) {
                return Err(Error::Usage(format!("{rate} is no rate: it must be finite and positive")));
            }
        }
        Ok(())
    }
}

/// For a channel without a rate: that of the one most like it, scaled by the lengths of their blocks.
fn assumed_rate(channel: usize, entries: &[ChannelHeader], lengths: &[Option<u32>]) -> f32 {
    let others = (0..entries.len()).filter(|&other| is_rate(entries[other].rate));
    let likeness = |&other: &usize| {
        (lengths[other] == lengths[channel], entries[other].address().likeness(entries[channel].address()))
    };
    let longest = lengths.iter().copied().max().flatten();
    let (rate, length) =
        others.max_by_key(likeness).map_or((ASSUMED_RATE, longest), |other| (entries[other].rate.0, lengths[other]));
    let scaled = lengths[channel].zip(length).map(|(own, other)| rate * (own as f32 / other as f32));
    scaled.filter(|scaled| scaled.is_normal()).unwrap_or(rate)
}

impl XmxFile {
    /// # Errors
    /// [`Error::Refused`] if the lender is of another setup, and [`Error::Usage`] if the rates do not fit the channels.
    pub(crate) fn settle(&self, reference: &Reference) -> Result<SettledTable> {
        let (layout, mut cut_texts) = (&*self.layout, Vec::new());
        let table = &layout.table;
        let mut entries: Vec<_> = self.channel_headers().cloned().collect();
        let lost: Vec<_> = (0..entries.len()).filter(|&channel| table.entries[channel].offset.is_none()).collect();
        let rateless: Vec<_> = (0..entries.len()).filter(|&channel| !is_rate(entries[channel].rate)).collect();
        let addresses = |channels: &[usize]| {
            let addresses: Vec<_> =
                channels.iter().map(|&channel| table.owner(channel).address().to_string()).collect();
            format!("channel{} {}", if channels.len() > 1 { "s" } else { "" }, abridged(&addresses))
        };
        let is_lent = !reference.name.is_empty() && (layout.is_header_lost || !lost.is_empty() || !rateless.is_empty());
        if is_lent {
            reference.verify(layout)?;
        }
        let has_own_text =
            entries.iter().any(|entry| !entry.title.as_str().is_ascii() || !entry.units.as_str().is_ascii());
        let encoding = if is_lent && !has_own_text { reference.encoding.narrow() } else { table.encoding };
        let (borrowed, untitled): (Vec<usize>, Vec<usize>) =
            lost.iter().partition(|&&c| reference.counterpart(&entries[c]).is_some());
        for &channel in &borrowed {
            let Some((other, _)) = reference.counterpart(&entries[channel]) else { continue };
            let title = fitted(other.title.as_str(), "a title", encoding, &mut cut_texts);
            let units = fitted(other.units.as_str(), "units", encoding, &mut cut_texts);
            entries[channel] = ChannelHeader { title, units, rate: entries[channel].rate, ..other.clone() };
        }
        let mut assumptions: Vec<_> = cut_texts.into_iter().map(Assumption::Worded).collect();
        if !borrowed.is_empty() {
            assumptions
                .push(Assumption::TitlesBorrowed { channels: addresses(&borrowed), lender: reference.name.clone() });
        }
        if !untitled.is_empty() {
            assumptions.push(Assumption::TitlesLost { channels: addresses(&untitled) });
        }

        reference.give_rates(&mut entries)?;
        let lengths: Vec<_> = (0..entries.len()).map(|channel| layout.block_length(channel)).collect();
        let mut sources = Vec::new();
        for &channel in &rateless {
            let lent =
                reference.counterpart(&entries[channel]).map(|(other, _)| other.rate).filter(|&rate| is_rate(rate));
            let (rate, how) = match lent {
                _ if is_rate(entries[channel].rate) => (entries[channel].rate.0, RateSource::Given),
                Some(rate) => (rate.0, RateSource::Lent(reference.name.clone())),
                None if entries.iter().any(|entry| is_rate(entry.rate)) => {
                    (assumed_rate(channel, &entries, &lengths), RateSource::OtherChannels)
                }
                None => (assumed_rate(channel, &entries, &lengths), RateSource::Placeholder),
            };
            sources.push((channel, rate, how));
        }
        for alike in sources.chunk_by(|one, other| (one.1, &one.2) == (other.1, &other.2)) {
            let (channels, (_, rate, how)): (Vec<_>, _) = (alike.iter().map(|source| source.0).collect(), &alike[0]);
            channels.iter().for_each(|&channel| entries[channel].rate = Float(*rate));
            assumptions.push(Assumption::Rate { channels: addresses(&channels), hertz: *rate, source: how.clone() });
        }
        let header = self.settle_header(reference.header.as_ref().filter(|_| is_lent), &mut assumptions);
        Ok(SettledTable { header, entries, encoding, assumptions })
    }

    fn settle_header(&self, lent: Option<&GeneralHeader>, assumptions: &mut Vec<Assumption>) -> GeneralHeader {
        let mut header = self.layout.header.clone();
        if self.layout.is_header_lost {
            header.has_voice = self.layout.has_voice().into();
            if let Some(lent) = lent {
                (header.bits, header.history_percent, header.voice_rate) =
                    (lent.bits, lent.history_percent, lent.voice_rate);
            }
            assumptions.push(Assumption::DateLost { bits: header.bits });
        }
        if self.layout.has_voice() && !is_rate(header.voice_rate) {
            header.voice_rate = ASSUMED_VOICE_RATE;
            assumptions.push(Assumption::VoiceRate(header.voice_rate.0));
        }
        header
    }
}
