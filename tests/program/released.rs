//! What a release has offered stays: each line of the lists in `tests/released` must still be true.

use std::collections::BTreeSet;

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::folder::{Folder, assert_has, project};

type Lines = BTreeSet<String>;

/// A list's name, and what the program would put into it today.
type List = (&'static str, fn() -> Lines);

const LISTS: [List; 6] = [
    ("flags", flags),
    ("rules", rules),
    ("json-keys", json_keys),
    ("recipes", recipes),
    ("damage", damage),
    ("cases", cases),
];

fn digest(bytes: &[u8]) -> String {
    hex::encode(&Sha256::digest(bytes)[..12])
}

/// Each kind of `synth --damage`, with the format that it is for.
fn damage_kinds() -> Vec<(String, String)> {
    let (refusal, mut all) = (Folder::new().exits(2, "synth -o a.xmx --damage ?"), Vec::new());
    for kinds in refusal.split("For ").skip(1) {
        let (format, kinds) = kinds.split_once(": ").unwrap_or_default();
        let kinds = kinds.split('.').next().unwrap().split(", ").filter(|kind| !kind.is_empty());
        all.extend(kinds.map(|kind| (kind.into(), format.into())));
    }
    all
}

fn flags() -> Lines {
    let (folder, mut lines) = (Folder::new(), Lines::new());
    for command in folder.commands() {
        let help = folder.run(&format!("{command} --help"));
        // An option's line has its names and its value's, and two spaces before what it does.
        let options = help.lines().map(str::trim).filter(|line| line.starts_with('-'));
        lines.extend(options.map(|line| format!("{command} {}", line.split("  ").next().unwrap())));
    }
    lines.extend(damage_kinds().iter().map(|(kind, format)| format!("synth --damage {kind}, for {format}")));
    lines
}

fn rules() -> Lines {
    xmxkit::Rule::all().map(|rule| format!("{} {rule} {}", rule.number(), rule.severity())).collect()
}

/// The path and the type of every value that is not null.
fn add_keys(path: &str, value: &Value, lines: &mut Lines) {
    match value {
        Value::Object(keys) => keys.iter().for_each(|(key, value)| add_keys(&format!("{path}.{key}"), value, lines)),
        Value::Array(items) => items.iter().for_each(|item| add_keys(&format!("{path}[]"), item, lines)),
        Value::Null => {}
        Value::Bool(_) => drop(lines.insert(format!("{path} boolean"))),
        Value::Number(_) => drop(lines.insert(format!("{path} number"))),
        Value::String(_) => drop(lines.insert(format!("{path} string"))),
    }
}

fn json_keys() -> Lines {
    let jobs = [
        ("invalid/xmx-block-length-long", 1, "check --json rec.xmx"),
        ("invalid/xmx-block-length-long", 2, "check --json gone.xmx"),
        ("invalid/taffmat-stale-count", 1, "check --json RUN001.HDR"),
        ("invalid/xmx-block-length-long", 1, "inspect --json rec.xmx"),
        ("invalid/xmx-missing-buffer", 0, "repair --json rec.xmx -o a.xmx"),
        ("invalid/xmx-channel-rate", 0, "repair --json rec.xmx -o a.xmx"),
        ("invalid/xmx-block-address", 1, "diff --json rec.xmx original.xmx"),
        ("valid/xmx-voice", 0, "info --json --stats rec.xmx"),
        ("valid/xmx-voice", 0, "decode rec.xmx"),
        ("valid/xmx-voice", 0, "roundtrip --json rec.xmx"),
        ("valid/xmx-voice", 0, "synth --json -o a.xmx --damage block-length"),
        ("invalid/xmx-block-length-long", 0, "reduce --json rec.xmx -o case"),
        ("invalid/xmx-block-length-long", 1, "check --json --summary ."),
        ("valid/xmx-voice", 0, "explain --json"),
    ];
    let mut lines = Lines::new();
    for (case, code, job) in jobs {
        let (folder, command) = (Folder::with_case(case), job.split(' ').next().unwrap());
        for line in folder.exits(code, job).lines().filter(|line| line.starts_with('{')) {
            add_keys(command, &serde_json::from_str(line).unwrap(), &mut lines);
        }
        if command == "repair" {
            add_keys("losses", &serde_json::from_slice(&folder.read("a.xmx.losses.json")).unwrap(), &mut lines);
        }
    }
    let folder = Folder::new();
    folder.run("synth -o a.xmx --duration 0.01");
    folder.run("synth -o b.xmx --duration 0.01 --signal noise");
    add_keys("diff", &folder.json(1, "diff --json a.xmx b.xmx"), &mut lines);
    lines
}

fn recipes() -> Lines {
    let mut lines = Lines::new();
    for recipe in project("tests/released/recipes").read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let folder = Folder::new();
        folder.write("recipe.toml", std::fs::read(&recipe).unwrap());
        for extension in ["xmx", "xsu", "hdr"] {
            folder.run(&format!("synth --recipe recipe.toml -o a.{extension}"));
        }
        let made = folder.contents().into_iter().filter(|(name, _)| name != "recipe.toml");
        let recipe = recipe.file_name().unwrap().display();
        lines.extend(made.map(|(name, bytes)| format!("{recipe} {name} {}", digest(&bytes))));
    }
    lines
}

/// What each kind of damage makes of the default recording. A kind that needs another recording has no line.
fn damage() -> Lines {
    let (mut lines, listed) = (Lines::new(), released("damage"));
    for (kind, format) in damage_kinds() {
        let extension = if format == "TAFFmat" { "hdr".into() } else { format.to_lowercase() };
        // The list also has later seeds, whose places hang on what `check` reports.
        let seeds =
            listed.iter().filter_map(|line| line.strip_prefix(&format!("{kind} "))?.split(' ').next()?.parse().ok());
        for seed in (0..10).chain(seeds).collect::<BTreeSet<u64>>() {
            let folder = Folder::new();
            let done = folder.command(&format!("synth -o a.{extension} --damage {kind} --seed {seed}")).output();
            let made = folder.contents().into_iter().map(|(name, bytes)| format!(" {name} {}", digest(&bytes)));
            lines.extend(done.unwrap().status.success().then(|| format!("{kind} {seed}{}", String::from_iter(made))));
        }
    }
    lines
}

/// Each corpus case by its input and its findings. That they pass is another test's job.
fn cases() -> Lines {
    let mut lines = Lines::new();
    for verdict in ["valid", "invalid"] {
        for case in project("conformance").join(verdict).read_dir().unwrap().map(Result::unwrap) {
            let name = format!("{verdict}/{}", case.file_name().display());
            let files: Vec<_> = Folder::with_case(&name).contents().into_values().collect();
            let stated: Value = serde_json::from_slice(&std::fs::read(case.path().join("case.json")).unwrap()).unwrap();
            let findings = stated["findings"].as_array().into_iter().flatten();
            let findings: String =
                findings.map(|found| format!(" {}@{}", found["rule"].as_str().unwrap(), found["offset"])).collect();
            lines.insert(format!("{name} {}{findings}", digest(&files.concat())));
        }
    }
    lines
}

fn released(list: &str) -> Lines {
    let text = std::fs::read_to_string(project(&format!("tests/released/{list}.txt"))).unwrap_or_default();
    text.lines().map(String::from).collect()
}

#[test]
fn released_flags_rules_keys_recipes_damage_and_cases_stay() {
    for (list, today) in LISTS {
        let (released, today) = (released(list), today());
        let gone: Vec<_> = released.difference(&today).collect();
        assert!(!released.is_empty() && gone.is_empty(), "these lines of {list}.txt no longer hold: {gone:#?}");
    }
}

#[test]
fn stored_dumps_and_cases_still_open() {
    let stored = project("tests/released/stored");
    let corpus = shlex::try_quote(stored.to_str().unwrap()).unwrap();
    let passed = format!("{} passed, 0 failed", stored.read_dir().unwrap().count());
    assert_has(&Folder::new().run(&format!("conform --corpus {corpus}")), &[&passed]);
}

#[test]
#[ignore = "changes the lists; `just record-release` runs it"]
fn record_what_is_offered_today() {
    for (list, today) in LISTS {
        let (released, today) = (released(list), today());
        assert!(released.is_subset(&today), "{list}.txt has lines that no longer hold");
        let text: String = today.into_iter().map(|line| line + "\n").collect();
        std::fs::write(project(&format!("tests/released/{list}.txt")), text).unwrap();
    }
}
