//! Sound recordings of 0.3 to 1 MB, with the blocks and the signals of real ones.

use crate::findings::Format;
use crate::harness::score::SensorSignal::{self, Heartbeat, Impacts, Speech, Steps, Vibration};
use crate::harness::score::{PLAIN, TestRig};
use crate::taffmat::Dialect;
use crate::xmx::{Numbering, Ring, XmxStyle};

pub(crate) const PAIR: TestRig = TestRig { format: Format::Taffmat, ..PLAIN };
const RECORDER: TestRig = TestRig { style: XmxStyle::Recorder, pre_history: 3, rounds: 14, ..PLAIN };
const SHARED: TestRig = TestRig { numbering: Numbering::Shared, pre_history: 4, rounds: 14, ..PLAIN };
const UNFILLED: TestRig = TestRig { ring: Ring::Unfilled, pre_history: 2, rounds: 10, ..PLAIN };
const LONG_BLOCKS: TestRig = TestRig { block_samples: 4096, bits: 24, pre_history: 2, rounds: 12, ..PLAIN };

/// Signals that hide a join, or break by themselves, as measured ones do. Each list is for the channels of one recording.
pub(crate) const ROUGH_SIGNALS: [&[SensorSignal]; 5] =
    [&[Vibration], &[Speech], &[Heartbeat], &[Steps, Vibration], &[Impacts]];

pub(crate) const XMX_RIGS: [TestRig; 8] = [
    PLAIN,
    TestRig { name: "recorder", channels: 6, block_samples: 2048, bits: 24, ..RECORDER },
    TestRig { name: "recorder-events", events: 3, ..RECORDER },
    // With its header a block has 4096 bytes, so headers lie alike in every cluster.
    TestRig { name: "even-stride", channels: 8, block_samples: 1008, events: 2, rounds: 10, ..PLAIN },
    TestRig { name: "shared-counter", channels: 12, block_samples: 512, events: 2, ..SHARED },
    TestRig { name: "unfilled-voice", channels: 5, has_voice: true, bits: 24, events: 3, ..UNFILLED },
    TestRig { name: "two-rates", channels: 6, slow_channels: 2, ..LONG_BLOCKS },
    TestRig {
        name: "shuffled",
        channels: 7,
        block_samples: 256,
        is_shuffled: true,
        pre_history: 5,
        rounds: 48,
        ..PLAIN
    },
];

pub(crate) const PAIR_RIGS: [TestRig; 4] = [
    TestRig { name: "lx10", dialect: Dialect::Lx10, channels: 8, rounds: 36, ..PAIR },
    TestRig { name: "gx1", dialect: Dialect::Gx1, channels: 3, rounds: 64, ..PAIR },
    TestRig { name: "lx1000-16", channels: 12, rounds: 24, ..PAIR },
    TestRig { name: "lx1000-24", bits: 24, channels: 7, rounds: 32, ..PAIR },
];
