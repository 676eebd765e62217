//! The records of a setup that describe the screens: user layouts and DSP windows.

use binrw::{BinRead, BinWrite};
use serde::{Deserialize, Serialize};

use crate::wire::gates::*;
use crate::wire::{Bool, CodedChannel, Double, FieldPath, Float, Segment, Text, Version, Visitor, Wire, record};

record! {
    /// The state of the acquire, time and frequency views.
    pub struct UserLayout {
        /// The module that the acquire view shows, by group, page and slot.
        pub acquire_modules: [[[i16; 4]; 6]; 8],
        /// Which slots of the acquire view are frozen.
        pub acquire_frozen: [Bool; 4],
        /// Whether the acquire view's frequency graph is frozen.
        pub acquire_graph_frozen: Bool,
        /// That graph's traces, by group.
        pub acquire_traces: [[AcquireTrace; 4]; 8],
        /// Whether the time view is frozen.
        pub time_frozen: Bool,
        /// The time view's graphs.
        pub time_graphs: [TimeGraph; 4],
        /// How much time the time view shows.
        pub time_duration: Float,
        /// True for FFT, false for octaves.
        pub frequency_is_fft: Bool,
        /// The frequency view's traces.
        pub frequency_traces: [FrequencyTrace; 4],
        /// The frequency view's solid cursor.
        pub frequency_solid_cursor: u32,
        /// The frequency view's dotted cursor.
        pub frequency_dotted_cursor: u32,
    }

    /// A trace in the acquire view's frequency graph.
    pub struct AcquireTrace {
        /// Its colour.
        pub color: u32,
        /// The channel that it shows.
        pub channel: CodedChannel,
    }

    /// A graph in the time view.
    pub struct TimeGraph {
        /// True for volts, false for engineering units.
        pub in_volts: Bool,
        /// Whether it fills the screen.
        pub full_screen: Bool,
        /// The channel that it shows.
        pub channel: CodedChannel,
        /// The trace's colour.
        pub color: u32,
        /// The solid cursor.
        pub solid_cursor: u32,
        /// The dotted cursor.
        pub dotted_cursor: u32,
    }

    /// A trace in the frequency view.
    pub struct FrequencyTrace {
        /// The channel that it shows.
        pub channel: CodedChannel,
        /// Code of what is shown.
        pub datatype: u32,
        /// Its colour.
        pub color: u32,
        /// Which axis it uses.
        pub axis: Bool,
    }

    /// One window of the Pro screens.
    #[brw(import(version: Version, bay_layout: BayLayout))]
    pub struct DspWindow {
        /// Its own position, 1 to 8.
        pub window_number: i16,
        /// Its name.
        pub name: Text,
        /// Its description.
        pub description: Text,
        /// The analysis, from 0 (none) to 14 (cepstrum); `spec/xsu.md` lists them.
        pub dsp_datatype: i16,
        /// 0 none, 1 time, 2 FFT, 3 split, 4 octaves.
        pub graph_type: i16,
        /// How many channels are selected.
        pub selected_count: i16,
        /// The selected channels.
        pub selected_channels: [u32; 8],
        /// The reference channel.
        pub reference_channel: u32,
        /// Its colour.
        pub color: u32,
        /// Whether it is shown.
        #[br(if(version >= V1_18))]
        pub visible: Option<Bool>,
        /// Whether it is frozen.
        #[br(if(version >= V1_18))]
        pub frozen: Option<Bool>,
        /// Its left edge.
        #[br(if(version >= V1_18))]
        pub left_percent: Option<Double>,
        /// Its top edge.
        #[br(if(version >= V1_18))]
        pub top_percent: Option<Double>,
        /// Its right edge.
        #[br(if(version >= V1_18))]
        pub right_percent: Option<Double>,
        /// Its bottom edge.
        #[br(if(version >= V1_18))]
        pub bottom_percent: Option<Double>,
        /// Which bays are shown, and in what colours.
        #[br(if(version >= V1_18))]
        #[brw(args(bay_layout))]
        pub bays: Option<Bays>,
        /// Hours that the time display spans.
        #[br(if(version >= V1_18))]
        pub time_hours: Option<i16>,
        /// Minutes that the time display spans.
        #[br(if(version >= V1_18))]
        pub time_minutes: Option<i16>,
        /// Seconds that the time display spans.
        #[br(if(version >= V1_18))]
        pub time_seconds: Option<i32>,
        /// The upper share of a split display.
        #[br(if(version >= V1_18))]
        pub split_top_percent: Option<i16>,
        /// The lower share of a split display.
        #[br(if(version >= V1_18))]
        pub split_bottom_percent: Option<i16>,
        /// Whether the two halves swap their data.
        #[br(if(version >= V1_18))]
        pub split_swap_data: Option<Bool>,
        /// The Y axes of the two halves.
        #[br(if(version >= V1_18))]
        pub split_axes: Option<[Axis; 2]>,
    }

    /// The Y axis of one half of a split display.
    pub struct Axis {
        /// Whether it scales itself.
        pub autoscale: Bool,
        /// Its top.
        pub max: Float,
        /// Its bottom.
        pub min: Float,
    }

    /// The nine display fields, as the vendor's table lists them.
    pub struct NineFields {
        /// Whether bay 1 is shown.
        pub bay1: Bool,
        /// Colour 1.
        pub color1: u32,
        /// Whether bay 2 is shown.
        pub bay2: Bool,
        /// Colour 3.
        pub color3: u32,
        /// Whether bay 4 is shown.
        pub bay4: Bool,
        /// Colour 5.
        pub color5: u32,
        /// Whether bay 6 is shown.
        pub bay6: Bool,
        /// Colour 7.
        pub color7: u32,
        /// Whether bay 8 is shown.
        pub bay8: Bool,
    }

    /// One bay with its colour.
    pub struct BayPair {
        /// Whether the bay is shown.
        pub bay: Bool,
        /// Its colour.
        pub color: u32,
    }
}

/// Which reading of the vendor's garbled display table a file follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BayLayout {
    /// Nine fields, as listed.
    #[default]
    Nine,
    /// Eight pairs of bay and colour.
    Pairs,
}

/// A DSP window's display fields. All windows of a setup use the same form.
#[derive(Debug, Clone, PartialEq, BinRead, BinWrite, Serialize, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[br(import(layout: BayLayout), return_unexpected_error)]
#[bw(import(_layout: BayLayout))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Bays {
    /// Nine fields, as listed.
    #[br(pre_assert(layout == BayLayout::Nine))]
    Nine(NineFields),
    /// Eight pairs of bay and colour.
    #[br(pre_assert(layout == BayLayout::Pairs))]
    Pairs([BayPair; 8]),
}

impl Bays {
    pub(crate) fn blank_in(layout: BayLayout) -> Self {
        match layout {
            BayLayout::Nine => Self::Nine(Wire::blank()),
            BayLayout::Pairs => Self::Pairs(Wire::blank()),
        }
    }

    pub(crate) fn layout(&self) -> BayLayout {
        match self {
            Self::Nine(_) => BayLayout::Nine,
            Self::Pairs(_) => BayLayout::Pairs,
        }
    }
}

impl Wire for Bays {
    fn blank() -> Self {
        Self::blank_in(BayLayout::default())
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        match self {
            Self::Nine(fields) => path.within(Segment::Name("nine"), |path| fields.visit(path, visitor)),
            Self::Pairs(pairs) => path.within(Segment::Name("pairs"), |path| pairs.visit(path, visitor)),
        }
    }
}
