//! What each error means, without a word of the format.

use crate::findings::Rule;
use crate::findings::rule::{file, taffmat, xmx, xsu};

/// A rule's remedy, but where that speaks to a reader of the terminal.
pub(super) fn remedy(rule: Rule) -> &'static str {
    match rule {
        file::UNKNOWN_FORMAT => {
            "Check that this is the file that you meant. If it is, copy it again from the original."
        }
        _ => rule.remedy(),
    }
}

/// `None` where the finding's own message is as plain as it gets, or names the settings that are lost.
pub(super) fn what_happened(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        file::TEXT_MODE => "It was transferred as if it were text, which changed bytes all through it",
        xmx::TRUNCATED => "It is cut short: its end is missing",
        taffmat::DATA_SHORT => "The data file is shorter than its header says",
        taffmat::HEADER_CUT => "The header is cut short: its last lines are missing",
        xmx::NEVER_CLOSED => "The recording was never finished, as after a power failure",
        xmx::ZERO_FILLED => "Its end holds only zeros, as after a copy that was not finished",
        xmx::OVERWRITTEN => "Part of it was overwritten",
        xmx::BYTES_INSERTED => "It holds bytes that do not belong to it",
        xmx::BYTES_REMOVED => "A piece is missing from inside it",
        xmx::MISSING_BUFFER => "A block of samples is missing",
        xmx::SWAPPED => "Pieces of it have changed places",
        xmx::REPEATED => "A piece of it is there twice",
        xmx::SECOND_RECORDING => "It holds more than one recording, and other programs see only the first",
        xsu::SHIFTED => "It has gained or lost bytes, so the later settings are out of place",
        taffmat::SLIP => "The data file has gained or lost bytes, so the later samples are out of place",
        taffmat::TRAILING_BYTES => "The data file ends with bytes that are no part of the recording",
        taffmat::STALE_COUNT => "The header counts too few samples, so other programs miss some",
        xmx::CHANNEL_RATE | xmx::VOICE_RATE | taffmat::RATE => "A sampling rate is unusable, so times are unknown",
        xmx::TRIGGER_POSITION | xmx::LAST_PRE_HISTORY => "A value that marks the moment of the trigger is wrong",
        xmx::FILE_TYPE | xmx::MAJOR_VERSION | xsu::IDENTIFIER | xsu::VERSION => {
            "A value that tells its type or version is wrong, so other programs may refuse it"
        }
        xmx::CHANNEL_COUNT
        | xmx::TABLE_OFFSET
        | xmx::FIRST_EVENT_OFFSET
        | xmx::CHANNEL_ADDRESS
        | xmx::EVENT_IDENTIFIER
        | xmx::NEXT_EVENT
        | xmx::DATA_OFFSET
        | xmx::EVENT_NUMBER
        | xmx::BLOCK_IDENTIFIER
        | xmx::BLOCK_ADDRESS
        | xmx::BLOCK_LENGTH
        | xmx::BUFFER_NUMBER => {
            "A value that leads to the samples is wrong, so other programs may fail or misread them"
        }
        xsu::STRING_LENGTH | xsu::COUNT => {
            "A value that leads to the settings is wrong, so other programs may fail or misread them"
        }
        taffmat::MISSING_KEY => "The header lacks a line that is needed to read the samples",
        taffmat::DUPLICATE_KEY
        | taffmat::NUMBER
        | taffmat::DECIMAL_COMMAS
        | taffmat::FILE_TYPE
        | taffmat::STORAGE_MODE
        | taffmat::SERIES_COUNT
        | taffmat::LIST_LENGTH
        | taffmat::SLOTS => "The header has a wrong line, so other programs may fail or misread the samples",
        xmx::SUSPECT_SAMPLES | taffmat::SUSPECT_SAMPLES => "Some samples look like damage and not like the signal",
        _ => return None,
    })
}
