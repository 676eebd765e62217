//! Generated XMX headers read back as they were written.

use std::fmt::Debug;

use binrw::{BinRead, BinWrite};

use crate::harness::properties::verdict::{Verdict, ensure, failed};
use crate::wire::{append, parse};
use crate::xmx::{ChannelHeader, DataHeader, EventHeader, GeneralHeader};

pub(super) type Headers = (GeneralHeader, ChannelHeader, EventHeader, DataHeader);

fn same<T>(record: &T, size: usize) -> Verdict
where
    T: PartialEq + Debug + for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()>,
{
    let mut bytes = Vec::new();
    append(record, &mut bytes).map_err(failed)?;
    ensure(bytes.len() == size && parse(&bytes).as_ref() == Some(record), || {
        format!("{record:?} reads back differently")
    })
}

/// The sizes are the vendor's.
pub(super) fn read_back((general, channel, event, data): &Headers) -> Verdict {
    same(general, 76).and(same(channel, 116)).and(same(event, 64)).and(same(data, 64))
}
