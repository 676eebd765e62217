//! Sony PCscan IV setups, versions 1.00 to 1.21. `spec/xsu.md` describes the format.

mod diagnose;
mod file;
mod oddities;
mod records;
mod reduce;
mod scan;
mod screens;
mod sections;
mod setup;
mod shape;

pub(crate) use file::{LARGEST_FILE, XsuFile, has_identifier};
pub use records::{Channel, ChannelGroup, Globals, Group, Module, Preferences, Replay, ReplayChannel};
pub use screens::{
    AcquireTrace, Axis, BayLayout, BayPair, Bays, DspWindow, FrequencyTrace, NineFields, TimeGraph, UserLayout,
};
pub use setup::Setup;

pub use crate::wire::{Bool, CodedChannel, Double, Float, List, Text, Version};
