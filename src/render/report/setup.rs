//! A setup's hardware and settings.

use maud::{Markup, html};

use super::contents::OPEN_CHANNELS;
use super::wording::{capitalised, counted};
use crate::document::{ChannelInfo, Document, Info};
use crate::findings::Result;
use crate::render::page::fold;
use crate::render::table::table;
use crate::text::{axis, rounded};
use crate::xsu::{Channel, Module, Setup};

/// The global settings and the preferences lie within this many fields of the start.
const FIELDS_IN_FRONT: usize = 100;
const HEADINGS: [&str; 13] = [
    "Address",
    "Module",
    "Channel",
    "Units",
    "Recorded",
    "Direction",
    "Position",
    "Type",
    "Frequency",
    "Range",
    "Coupling",
    "Slope",
    "Offset",
];

fn channel_row(module: &Module, channel: &Channel, found: &ChannelInfo) -> Vec<String> {
    let mut row = vec![
        found.address.clone().unwrap_or_default(),
        module.name.to_string(),
        found.name.clone(),
        found.units.clone(),
        if found.recorded { "yes" } else { "no" }.into(),
        axis(channel.direction.into()),
        channel.position.to_string(),
    ];
    row.extend(
        [module.module_type, module.sampling_frequency, channel.range, channel.coupling].map(|code| code.to_string()),
    );
    row.extend([channel.cal_slope, channel.cal_offset].map(|number| rounded(number.0.into())));
    row
}

fn hardware(setup: &Setup, info: &Info, is_damaged: bool) -> Markup {
    let modules = || setup.groups.iter().flat_map(|group| &group.modules);
    let channels = modules().flat_map(|module| module.channels.iter().map(move |channel| (module, channel)));
    let enabled = channels.zip(&info.channels).filter(|((module, _), _)| module.is_enabled());
    let rows: Vec<_> = enabled.map(|((module, channel), found)| channel_row(module, channel, found)).collect();
    let content = html! {
        (table(&HEADINGS, &rows))
        p.small { "Type, frequency, range and coupling are the vendor's codes." }
    };
    html! {
        h2 { "Enabled hardware" }
        p { (counted(modules().filter(|module| module.is_enabled()).count() as u64, "module")) " of " (modules().count()) "." @if is_damaged { " Where the damage has taken a setting, this page shows a default." } }
        (fold(&format!("The settings of {}", counted(rows.len() as u64, "channel")), rows.len() <= OPEN_CHANNELS, &content))
    }
}

fn settings(document: &Document) -> Result<Markup> {
    let mut settings = Vec::new();
    for field in document.fields().take(FIELDS_IN_FRONT) {
        let field = field?;
        let name = ["globals.", "preferences."].iter().find_map(|section| field.path.strip_prefix(section));
        if let Some(name) = name.filter(|name| !name.ends_with(".length")) {
            settings.push(vec![capitalised(&name.replace('_', " ")), field.value.to_string()]);
        }
    }
    let summary = counted(settings.len() as u64, "general setting");
    Ok(html! { h2 { "Settings" } div.printed { (fold(&summary, false, &table(&["Setting", "Value"], &settings))) } })
}

pub(super) fn sections(document: &Document, info: &Info) -> Result<Markup> {
    Ok(
        html! { @if let Some(setup) = document.setup() { (hardware(setup, info, !document.report().is_valid())) (settings(document)?) } },
    )
}
