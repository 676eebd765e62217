//! What the HTML report says, held against what `repair` does and against the file before its damage.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::folder::{Folder, assert_has, assert_lacks, project};

pub const HOSTILE: &str = "pre_history = 3\nduration = 0.5\ndamage = 'zeroed'\n[[channel]]\nname = '<script>x</script><img src=x>'\nunits = '</svg>'\n[[channel]]";
const PLAIN: &str = "rate = 8000\nblock_samples = 1024\nduration = 1.5\n[[channel]]\ncount = 3\n";
const RICH: &str = "rate = 8000\nblock_samples = 512\nduration = 0.5\nevents = 3\npre_history = 2\nvoice_rate = 2000\n\
                    [[channel]]\ncount = 2\n[[channel]]\nrate = 4000\n";

pub fn page_about(folder: &Folder, name: &str) -> String {
    folder.run(&format!("report '{name}' -o page.html --force"));
    folder.text("page.html")
}

/// What lies between the first `start` and the next `end`; nothing if there is no `start`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).map_or("", |(_, rest)| rest.split(end).next().unwrap())
}

fn without_tags(markup: &str) -> String {
    let text: String = markup.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text)).collect();
    text.replace("&quot;", "\"").replace('\u{a0}', " ")
}

fn command_in(page: &str) -> String {
    without_tags(between(page, "<pre class=\"command\">xmxkit ", "</pre>"))
}

/// The numbers in "1, 3 to 5", up to a title or other words.
fn numbers_in(words: &str) -> Vec<u64> {
    let list = words.split(['"', '.']).next().unwrap();
    let run = |run: &str| {
        let ends: Vec<u64> = run.split(' ').filter_map(|word| word.parse().ok()).collect();
        ends.first().zip(ends.last()).map_or(Vec::new(), |(&first, &last)| (first..=last).collect())
    };
    list.split(',').flat_map(run).collect()
}

/// The event, the channel, the first sample and the count.
type Range = [u64; 4];

/// The ranges of one kind in the page's table, each with its time if that is in seconds.
fn listed(page: &str, kind: &str) -> BTreeMap<Range, Option<f64>> {
    let voice = numbers_in(between(page, "recording · ", " channel")).first().map(|channels| channels + 1);
    let mut ranges = BTreeMap::new();
    for row in between(page, "id=\"losses\"", "</section>").split(&format!("<tr><td>{kind}</td>")).skip(1) {
        let row = row.split("</tr>").next().unwrap();
        let cell = |label: &str| without_tags(between(row, &format!("data-label=\"{label}\">"), "</td>"));
        let number = |label: &str| cell(label).replace(',', "").parse().ok();
        let is_of_channels = |cell: &String| cell.starts_with("Channel") || cell == "The voice";
        let whose = row.split("</td>").map(without_tags).find(is_of_channels).unwrap();
        for channel in numbers_in(&whose).into_iter().chain(voice.filter(|_| whose.ends_with("voice"))) {
            let range = [
                number("Event").unwrap_or(1),
                channel,
                number("First sample").unwrap(),
                number("Samples each").unwrap_or(0),
            ];
            ranges.insert(range, cell("From").strip_suffix(" s").map(|time| time.parse().unwrap()));
        }
    }
    ranges
}

/// Runs the page's own command, and holds the page against the outcome. Returns how many ranges were compared.
fn assert_agrees_with_repair(folder: &Folder, name: &str, case: &str) -> usize {
    let page = page_about(folder, name);
    let command = command_in(&page);
    if command.is_empty() || command.contains("--like") {
        let output = format!("other.{}", name.rsplit('.').next().unwrap());
        let is_repaired = folder.command(&format!("repair {name} -o {output}")).output().unwrap().status.success();
        assert_eq!(is_repaired, !page.contains("What to do</h2>"), "{case}");
        assert!(!is_repaired || folder.names().iter().all(|name| !name.ends_with(".losses.json")), "{case}");
        return 0;
    }
    let repaired = folder.json(0, &format!("{command} --json"));
    let list_name = format!("{}.losses.json", command.rsplit(' ').next().unwrap());
    assert_eq!(page.contains(&list_name), folder.path(&list_name).exists(), "{case}");
    let list: Value =
        std::fs::read(folder.path(&list_name)).map_or(Value::Null, |bytes| serde_json::from_slice(&bytes).unwrap());
    let items = |key: &str| list[key].as_array().cloned().unwrap_or_default();

    for (kind, key) in [("Lost", "losses"), ("Suspect", "suspect")] {
        let range = |loss: &Value| ["event", "channel", "first", "count"].map(|key| loss[key].as_u64().unwrap());
        let expected: BTreeMap<_, _> =
            items(key).iter().map(|loss| (range(loss), loss["start"].as_f64().unwrap())).collect();
        let shown = listed(&page, kind);
        assert_eq!(Vec::from_iter(shown.keys()), Vec::from_iter(expected.keys()), "{case}: {kind}");
        for (shown, expected) in shown.values().zip(expected.values()) {
            assert!(shown.is_none_or(|shown| (shown - expected).abs() < 1e-3), "{case}: {shown:?} is not {expected}");
        }
    }
    let lost_events: Vec<_> = items("lost_events").iter().map(|number| number.as_u64().unwrap()).collect();
    assert_eq!(numbers_in(between(&page, "Lost altogether:</b>", "</li>")), lost_events, "{case}");
    let assumed = between(&page, "id=\"assumptions\"", "</div>").split("<li>").skip(1);
    let expected = items("assumptions")
        .iter()
        .map(|text| text.as_str().unwrap().replace('`', "").to_lowercase() + ".")
        .collect::<Vec<_>>();
    assert_eq!(Vec::from_iter(assumed.map(|item| without_tags(item).to_lowercase())), expected, "{case}");
    if let Ok(promised) = between(&page, "</code> with the ", " sample").replace(',', "").parse::<u64>() {
        let kept = repaired["remaining"].as_array().unwrap().iter().map(|left| left["samples"].as_u64().unwrap());
        assert_eq!(promised, kept.sum::<u64>(), "{case}");
    }
    items("losses").len() + items("suspect").len()
}

/// `synth` names them all when it is asked for an unknown one.
fn kinds_of_damage(format: &str) -> Vec<String> {
    let refusal = Folder::new().exits(2, "synth -o a.xmx --damage none-such");
    between(&refusal, &format!("For {format}: "), ".").split(", ").map(String::from).collect()
}

/// `None` if that damage does not fit the recipe.
fn damaged(name: &str, recipe: &str, kind: &str) -> Option<Folder> {
    let folder = Folder::new();
    folder.write("recipe.toml", format!("format = 1\n{recipe}"));
    let done = folder.command(&format!("synth --recipe recipe.toml --damage {kind} -o {name}")).output().unwrap();
    done.status.success().then_some(folder)
}

#[test]
fn a_report_lists_what_a_repair_does_after_any_kind_of_damage() {
    let mut ranges = 0;
    for (format, name, recipe) in [("XMX", "a.xmx", RICH), ("TAFFmat", "a.hdr", PLAIN), ("XSU", "a.xsu", "")] {
        for kind in kinds_of_damage(format) {
            let Some(folder) = damaged(name, recipe, &kind) else { continue };
            let name = if folder.path(name).exists() { name } else { "a.dat" };
            ranges += assert_agrees_with_repair(&folder, name, &format!("{format} {kind}"));
        }
    }
    assert!(ranges > 50, "only {ranges} ranges were compared");
}

#[test]
fn a_report_lists_what_a_repair_does_to_the_invalid_cases() {
    let mut ranges = 0;
    for case in project("conformance/invalid").read_dir().unwrap() {
        let case = format!("invalid/{}", case.unwrap().file_name().display());
        let folder = Folder::with_case(&case);
        let is_input = |name: &&String| [".xmx", ".xsu", ".hdr"].iter().any(|end| name.to_lowercase().ends_with(end));
        if let Some(name) = folder.names().iter().find(is_input) {
            ranges += assert_agrees_with_repair(&folder, name, &case);
        }
    }
    assert!(ranges > 10, "only {ranges} ranges were compared");
}

#[test]
fn a_channel_is_called_cut_off_when_it_has_lost_its_end() {
    let mut cuts = 0;
    // With this seed, a cluster of noise takes two channels' last blocks whole.
    let late = &format!("seed = 1\n{}", PLAIN.replace("1.5", "1.2"));
    for (name, recipe) in [("a.xmx", &late[..]), ("a.xmx", RICH), ("a.hdr", PLAIN)] {
        let whole = Folder::new();
        whole.synth(name, recipe);
        let whole = whole.open(name);
        for kind in
            ["truncated", "cut-short", "power-cut", "zero-filled", "dropped-cluster", "noise-cluster", "block-length"]
        {
            let Some(folder) = damaged(name, recipe, kind) else { continue };
            let (shown, document) = (listed(&page_about(&folder, name), "Cut off"), folder.open(name));
            let events = document.recording().unwrap().events().iter().zip(whole.recording().unwrap().events());
            for ((left, recorded), number) in events.zip(1..) {
                let is_short = |&channel: &usize| left.samples(channel) < recorded.samples(channel);
                for channel in (0..3).filter(is_short) {
                    // The size is the true one, or is not given.
                    let cut = |count| [number, channel as u64 + 1, left.samples(channel), count];
                    let right = cut(recorded.samples(channel) - left.samples(channel));
                    let is_shown = shown.contains_key(&right) || shown.contains_key(&cut(0));
                    assert!(is_shown, "{name} {kind}: {right:?} is not in {shown:?}");
                    cuts += 1;
                }
                assert!(
                    (0..3).any(|channel| is_short(&channel)) || shown.keys().all(|cut| cut[0] != number),
                    "{name} {kind}"
                );
            }
        }
    }
    assert!(cuts > 10, "only {cuts} channels were short");
}

#[test]
fn a_report_opens_with_the_verdict_and_needs_nothing_else() {
    let folder = Folder::new();
    folder.synth("a.xmx", HOSTILE);
    folder.write("secret/run 7.CHK", folder.read("a.xmx"));
    let page = page_about(&folder, "secret/run 7.CHK");
    assert_has(&page, &["This file is damaged.", "Part of it was overwritten.", "&lt;script&gt;", "Time zero"]);
    assert_eq!(command_in(&page), r#"repair "run 7.CHK" -o "run 7-fixed.XMX""#);
    assert_lacks(&page.replace("href=\"#", ""), &["<script", "<img", "href=", "url(", "secret"]);

    folder.run("report a.xmx -o a.html --encoding shift-jis --allow xmx::date");
    folder.run(&command_in(&folder.text("a.html")));
    assert!(command_in(&folder.text("a.html")).ends_with("--encoding shift-jis --allow xmx::date"));
}

#[test]
fn borrowing_a_header_is_advised_only_where_that_gives_a_repair() {
    for (line, has_data, is_advised) in [("RATE x", true, true), ("RATE x", false, false), ("RATE 48000", false, false)]
    {
        let folder = Folder::new();
        folder.run("synth -o OTHER.hdr --duration 0.01");
        folder.run("synth -o a.hdr --duration 0.01");
        folder.edit("a.hdr", "RATE 48000", line);
        if !has_data {
            std::fs::remove_file(folder.path("a.dat")).unwrap();
        }
        let command = command_in(&page_about(&folder, "a.hdr"));
        assert_eq!(command.ends_with("--like OTHER.hdr"), is_advised, "{line}: {command}");
        if is_advised {
            folder.run(&command);
        }
    }
}

#[test]
fn a_sound_file_is_called_sound_and_gets_no_advice() {
    let folder = Folder::new();
    for name in ["a.xmx", "a.hdr", "a.xsu"] {
        folder.run(&format!("synth -o {name} --duration 0.01"));
        let page = page_about(&folder, name);
        assert_has(&page, &["This file is sound.", "nothing needs to be done", "Not checked: "]);
        assert_lacks(&page, &["xmxkit repair", "<i ", "Close-ups"]);
    }
    assert_has(&page_about(&folder, "a.xsu"), &["1 module of 48", "Channel 4", "Record time data"]);
}

#[test]
fn what_a_repair_has_filled_is_not_called_sound_even_without_its_list() {
    for (name, kind) in [("a.xmx", "zeroed"), ("a.hdr", "bytes-removed")] {
        let folder = damaged(name, PLAIN, kind).unwrap();
        folder.run(&format!("repair {name} -o fixed-{name}"));
        let page = page_about(&folder, &format!("fixed-{name}"));
        assert_has(&page, &["This file was repaired", "<i class=\"lost\" style", "Close-ups"]);
        std::fs::remove_file(folder.path(&format!("fixed-{name}.losses.json"))).unwrap();
        let page = page_about(&folder, &format!("fixed-{name}"));
        assert_has(&page, &["some samples have no value", "<i class=\"blank\" style", "Close-ups"]);
    }
}

#[test]
fn a_mark_lies_at_its_time_and_a_fault_has_a_close_up_and_its_fields() {
    let folder = damaged("a.xmx", PLAIN, "missing-buffer").unwrap();
    let page = page_about(&folder, "a.xmx");
    let ([_, _, first, count], _) = listed(&page, "Lost").pop_first().unwrap();
    let middle: f64 = between(&page, "<i class=\"lost\" style=\"left:", "%").parse().unwrap();
    assert!((middle - 100.0 * (first + count / 2) as f64 / 12_000.0).abs() < 0.01, "{middle}");
    assert_has(&page, &["That is 2.84% of the recording.", "start of 1,024 lost samples", "end of 1,024 lost samples"]);

    let folder = damaged("a.xmx", PLAIN, "block-length").unwrap();
    let (page, error) = (page_about(&folder, "a.xmx"), folder.errors("a.xmx").remove(0));
    let faulty = without_tags(between(&page, "<tr class=\"faulty\">", "</tr>"));
    assert!(faulty.starts_with(&format!("{}► {}", error["offset"], error["field"].as_str().unwrap())), "{faulty}");
    assert_eq!(page.matches("class=\"faulty\"").count(), 1);
    assert_has(&page, &["No samples were found lost or suspect", "· finding 1"]);
}

#[test]
fn the_rms_band_of_a_sine_is_as_high_as_theory_says() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 1 --signal sine:freq=1200");
    let page = page_about(&folder, "a.xmx");
    // A band goes along its top and back along its bottom; for a steady signal only the turn changes its height.
    let height = |class: &str| {
        let steps = between(between(&page, &format!("class=\"{class}\" d=\""), "\""), "l", "M").replace('-', " -");
        steps.split_whitespace().map(|step| step.parse::<f64>().unwrap()).fold(0.0, f64::max)
    };
    assert!((height("rms") / height("wave") - 0.5_f64.sqrt()).abs() < 0.01, "{} of {}", height("rms"), height("wave"));
}

#[test]
fn a_report_of_many_channels_or_events_stays_small_and_shows_the_damaged_ones() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 192 --signal noise --duration 0.02");
    let page = page_about(&folder, "a.xmx");
    assert_eq!(page.matches("<path class=\"wave\"").count(), 192);
    assert!(page.len() < 1 << 20, "{} bytes", page.len());

    folder.run(
        "synth -o b.xmx --channels 8 --events 300 --rate 200 --block-samples 64 --signal noise --damage missing-buffer",
    );
    let page = page_about(&folder, "b.xmx");
    let ([event, channel, ..], _) = listed(&page, "Lost").pop_first().unwrap();
    let first = without_tags(between(&page, "<details class=\"event\" open>", "</figcaption>"));
    assert_eq!(first, format!("Event {event} · lost samplesChannel {channel} · lost samples"));
    assert_has(&page, &["it draws 400 of 2,400 waveforms"]);
    assert!(page.len() < 3 << 19, "{} bytes", page.len());
}
