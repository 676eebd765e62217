//! The channel table.

use std::collections::HashMap;

use super::records::{Address, CHANNEL_SIZE, ChannelHeader, Owner, TITLE_SIZE, span};
use crate::findings::{Findings, Result};
use crate::io::{Source, Window};
use crate::text::Encoding;
use crate::wire::{FixedText, TextSurvey, decode_texts};

#[derive(Debug, Clone)]
pub(super) struct TableEntry {
    /// `None` if its title and units are lost, so that it stands for no bytes of the file.
    pub(super) offset: Option<u64>,
    /// With a wrong address corrected.
    pub(super) header: ChannelHeader,
}

impl TableEntry {
    /// For a channel that is known only by its blocks. It has no rate.
    pub(super) fn lost(address: Address) -> Self {
        let named = format!("lost {address}");
        // An address that is itself damaged can be longer than a title.
        let title = if named.len() <= FixedText::<TITLE_SIZE>::CAPACITY { &named } else { "lost" };
        Self { offset: None, header: ChannelHeader { title: title.into(), ..ChannelHeader::default() }.at(address) }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Table {
    pub(super) entries: Vec<TableEntry>,
    pub(super) offset: u64,
    pub(super) encoding: Encoding,
    channels: HashMap<Owner, usize>,
}

impl Table {
    pub(super) fn new(offset: u64, entries: Vec<TableEntry>) -> Self {
        let mut table = Self { entries, offset, ..Self::default() };
        table.channels = (0..=table.voice()).map(|channel| (table.owner(channel), channel)).collect();
        table
    }

    /// The voice's index, which comes after the channels'.
    pub(super) fn voice(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn end(&self) -> u64 {
        self.offset + CHANNEL_SIZE * self.entries.len() as u64
    }

    pub(super) fn channel_of(&self, owner: Owner) -> Option<usize> {
        self.channels.get(&owner).copied()
    }

    pub(super) fn owner(&self, channel: usize) -> Owner {
        self.entries.get(channel).map_or(Owner::Voice, |entry| Owner::Channel(entry.header.address()))
    }

    pub(super) fn has_distinct_addresses(&self) -> bool {
        self.channels.len() == self.entries.len() + 1
    }

    /// Settles the encoding of the titles and units, and reads them in it.
    pub(super) fn decode(&mut self, source: &Source, chosen: Option<Encoding>, findings: &mut Findings) -> Result<()> {
        let (mut window, mut survey, mut texts) = (Window::new(source), TextSurvey::default(), Vec::new());
        let size = (self.end() - self.offset) as usize;
        for offset in self.entries.iter().filter_map(|entry| entry.offset) {
            for field in [span!(ChannelHeader.title, offset), span!(ChannelHeader.units, offset)] {
                let bytes = window.get(field.start, (field.end - field.start) as usize, size)?;
                texts.push((field.start, bytes.split(|&byte| byte == 0).next().unwrap_or_default().to_vec()));
            }
        }
        texts.iter().for_each(|(offset, bytes)| survey.add(*offset, bytes));
        self.encoding = survey.settle(chosen, findings);
        self.entries.iter_mut().for_each(|entry| decode_texts(&mut entry.header, self.encoding));
        Ok(())
    }
}
