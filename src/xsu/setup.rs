//! A whole setup: its sections, and moving it between versions.

use std::io::Cursor;

use binrw::{BinRead, BinWrite};
use serde::{Deserialize, Serialize};

use super::records::{Channel, ChannelGroup, Globals, Group, Module, Preferences, Replay};
use super::screens::{BayLayout, Bays, DspWindow, UserLayout};
use super::sections::sections;
use crate::findings::{Error, FieldError, Result};
use crate::text::Encoding;
use crate::wire::gates::*;
use crate::wire::{Bool, FieldKind, FieldPath, Leaf, Segment, Version, Visitor, Wire, decode_texts, encode_texts};

pub(super) const IDENTIFIER: &[u8; 15] = b"PCSCANSETUPFILE";

sections! {
    /// A PCscan IV setup.
    ///
    /// A field that a later version added is an `Option`, which must be `Some` exactly when [`Setup::version`] has it.
    ///
    /// ```
    /// use xmxkit::xsu::{Setup, Version};
    ///
    /// let mut setup = Setup::new(Version::LATEST);
    /// setup.groups[0].modules[0].channels[0].name = "Hub X".into();
    /// assert!(setup.to_bytes()?.starts_with(b"PCSCANSETUPFILE"));
    /// # Ok::<(), xmxkit::Error>(())
    /// ```
    #[brw(little, magic = b"PCSCANSETUPFILE", import(bay_layout: BayLayout))]
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    #[non_exhaustive]
    pub struct Setup {
        head {
            /// The format version. Change it with [`Setup::convert_to`].
            pub version: Version,
            /// How the strings are stored. The file does not say, so reading guesses it.
            #[brw(ignore)]
            pub encoding: Encoding,
        }
        /// The global settings.
        #[br(args(version))]
        #[bw(args(*version))]
        pub globals: Globals,
        [channel_group_count counts channel_groups where version >= V1_06],
        /// The rest of the global settings.
        #[br(args(version))]
        #[bw(args(*version))]
        pub preferences: Preferences,
        /// The replay screen, from 1.15 on.
        #[br(args(version))]
        #[bw(args(*version))]
        pub replay: Option<Replay> where version >= V1_15,
        /// The hardware: every possible group, module and channel.
        #[br(args(version))]
        #[bw(args(*version))]
        pub groups: [Box<Group>; 8],
        /// The channel groups, from 1.06 on.
        #[br(count = channel_group_count.unwrap_or(0))]
        pub channel_groups: Option<Vec<ChannelGroup>> where version >= V1_06,
        /// The user layout before the current one.
        pub last_layout: UserLayout,
        /// The current user layout.
        pub current_layout: UserLayout,
        /// The DSP windows, from 1.12 on.
        #[br(args(version, bay_layout))]
        #[bw(args(*version, bay_layout))]
        pub dsp_windows: Option<[DspWindow; 8]> where version >= V1_12,
        tail {
            /// Bytes after the last section.
            #[br(parse_with = binrw::helpers::until_eof::<_, u8, _, _>)]
            #[serde(default, with = "hex", skip_serializing_if = "Vec::is_empty")]
            pub trailing: Vec<u8>,
        }
    }
}

impl Wire for Setup {
    fn blank() -> Self {
        let mut setup = Self {
            version: Version::LATEST,
            encoding: Encoding::default(),
            globals: Wire::blank(),
            preferences: Wire::blank(),
            replay: Wire::blank(),
            groups: Wire::blank(),
            channel_groups: Wire::blank(),
            last_layout: Wire::blank(),
            current_layout: Wire::blank(),
            dsp_windows: Wire::blank(),
            trailing: Vec::new(),
        };
        setup.renumber();
        setup
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        let name = Segment::Name;
        path.within(name("identifier"), |path| {
            visitor.leaf(path, Leaf::Fixed(FieldKind::FixedText(IDENTIFIER.len() as u8)))
        });
        path.within(name("version"), |path| visitor.leaf(path, Leaf::Fixed(FieldKind::F32)));
        self.visit_sections(path, visitor);
    }
}

impl Module {
    /// In a version without the field, every module is.
    pub(crate) fn is_enabled(&self) -> bool {
        self.enabled.is_none_or(Bool::is_true)
    }

    /// Whether one of its channels is recorded.
    pub(crate) fn records(&self, channel: &Channel) -> bool {
        channel.record.is_true() && self.is_enabled()
    }
}

/// Brings each gated field in line with a version, and lists those that were not.
struct Migration {
    version: Version,
    dropped: Vec<(FieldPath, Version)>,
    added: Vec<(FieldPath, Version)>,
}

impl Visitor for Migration {
    fn gate(&mut self, path: &FieldPath, since: Version, present: bool) -> bool {
        let wanted = self.version >= since;
        if wanted != present {
            if present { &mut self.dropped } else { &mut self.added }.push((path.clone(), since));
        }
        wanted
    }
}

impl Setup {
    /// A setup with default values, no text, and every record numbered.
    pub fn new(version: Version) -> Self {
        let mut setup = Self::blank();
        setup.convert_to(version);
        setup
    }

    /// The newest version with one item in each list, so that it has every field there is.
    pub(crate) fn with_one_of_each(layout: BayLayout) -> Self {
        let mut setup = Self::blank();
        setup.set_bay_layout(layout);
        setup.channel_groups.iter_mut().for_each(|groups| groups.push(Wire::blank()));
        setup.replay.iter_mut().for_each(|replay| replay.channels.items.push(Wire::blank()));
        setup
    }

    /// Gives every record its own position, counted from 1.
    pub(crate) fn renumber(&mut self) {
        for (group, g) in self.groups.iter_mut().zip(1..) {
            group.group_number = g;
            for (module, m) in group.modules.iter_mut().zip(1..) {
                (module.group_number, module.module_number) = (g, m);
                for (channel, c) in module.channels.iter_mut().zip(1..) {
                    (channel.group_number, channel.module_number, channel.channel_number) = (g, m, c);
                }
            }
        }
        self.dsp_windows.iter_mut().flatten().zip(1..).for_each(|(window, w)| window.window_number = w);
    }

    /// All 192 channels, in file order.
    pub fn channels(&self) -> impl Iterator<Item = &Channel> {
        self.groups.iter().flat_map(|group| &group.modules).flat_map(|module| &module.channels)
    }

    /// The channels that are recorded, each with its index among all 192 and its module.
    pub(crate) fn recorded(&self) -> impl Iterator<Item = (usize, &Module, &Channel)> {
        let modules = self.groups.iter().flat_map(|group| &group.modules);
        let channels = modules.flat_map(|module| module.channels.iter().map(move |channel| (module, channel)));
        let numbered = channels.enumerate().map(|(index, (module, channel))| (index, module, channel));
        numbered.filter(|(_, module, channel)| module.records(channel))
    }

    fn migrate(&mut self, version: Version) -> Migration {
        let mut migration = Migration { version, dropped: Vec::new(), added: Vec::new() };
        self.walk(&mut migration);
        migration
    }

    /// Moves the setup to another version, and returns the paths of the fields that this drops.
    ///
    /// Added fields get the defaults in `spec/xsu.md`.
    pub fn convert_to(&mut self, version: Version) -> Vec<String> {
        if self.version != version {
            self.version = version;
        }
        self.migrate(version).dropped.iter().map(|(path, _)| path.to_string()).collect()
    }

    pub(crate) fn bay_layout(&self) -> BayLayout {
        self.dsp_windows.iter().flatten().find_map(|window| window.bays.as_ref()).map(Bays::layout).unwrap_or_default()
    }

    /// Gives blank display fields of this layout to every window that has the other.
    pub(crate) fn set_bay_layout(&mut self, layout: BayLayout) {
        let all = self.dsp_windows.iter_mut().flatten().filter_map(|window| window.bays.as_mut());
        all.filter(|bays| bays.layout() != layout).for_each(|bays| *bays = Bays::blank_in(layout));
    }

    /// Parses bytes whose lengths and counts are known to be sound.
    pub(crate) fn parse(bytes: &[u8], layout: BayLayout, encoding: Encoding) -> Option<Self> {
        let mut setup = Self::read_args(&mut Cursor::new(bytes), (layout,)).ok()?;
        setup.encoding = encoding;
        decode_texts(&mut setup, encoding);
        Some(setup)
    }

    /// The bytes of the setup file.
    ///
    /// # Errors
    /// [`Error::Unwritable`] lists every field that the version lacks or needs, and all text that is too long or not
    /// in the setup's encoding.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (mut ready, version, layout) = (self.clone(), self.version, self.bay_layout());
        let Migration { dropped, added, .. } = ready.migrate(version);
        let misfit = |(path, since): (FieldPath, Version), verb: &str| {
            FieldError::new(&path, format!("version {version} {verb} `{}`, which exists from {since} on", path.name()))
        };
        let mut errors: Vec<_> = dropped.into_iter().map(|field| misfit(field, "cannot hold")).collect();
        errors.extend(added.into_iter().map(|field| misfit(field, "needs")));
        for (index, window) in self.dsp_windows.iter().flatten().enumerate() {
            if window.bays.as_ref().is_some_and(|bays| bays.layout() != layout) {
                errors
                    .push(FieldError::new(format!("dsp_windows[{index}].bays"), "all windows must use the same form"));
            }
        }
        if let Err(Error::Unwritable(more)) = encode_texts(&mut ready, "", self.encoding) {
            errors.extend(more);
        }
        if !errors.is_empty() {
            return Err(Error::Unwritable(errors));
        }
        let mut bytes = Cursor::new(Vec::new());
        ready.write_args(&mut bytes, (layout,)).map_err(|error| Error::unwritable("setup", error))?;
        Ok(bytes.into_inner())
    }
}
