//! Each kind of `synth --damage`, in recordings that are long enough for their samples to be evidence.

use xmxkit::{Document, Options, Recipe};

use crate::account::Account;
use crate::scratch::Scratch;
use crate::snapshot::{Form, Snapshot};

/// A name of ten letters gives a setup the line feed that a text-mode transfer needs.
const CHANNELS: &str = r#"
channel = [
    { signal = "sine:freq=37,amp=2", name = "Hub, front" },
    { signal = "sweep:from=20,to=300" },
    { signal = "noise:amp=0.01,offset=1" },
]"#;

/// The settings that a kind is tried with.
const XMX_RIGS: [&str; 3] = [
    "rate = 8192\nblock_samples = 1024",
    "rate = 4096\nblock_samples = 256\nevents = 2\npre_history = 3\nxmx_style = 'recorder'",
    "rate = 4096\nblock_samples = 512\npre_history = 2\nnumbering = 'shared'\nshuffle = true\nvoice_rate = 2048",
];
const XSU_RIGS: [&str; 2] = ["xsu_version = '1.21'", "xsu_version = '1.07'"];
const PAIR_RIGS: [&str; 2] = ["rate = 12000", "rate = 16000\ndialect = 'gx1'"];

/// Each format's name in messages, its extension, and its rigs.
const FORMATS: [(&str, &str, &[&str]); 3] =
    [("XMX", "xmx", &XMX_RIGS), ("XSU", "xsu", &XSU_RIGS), ("TAFFmat", "hdr", &PAIR_RIGS)];

/// The kinds that the refusal of an unknown one lists, so that a new kind gets its snapshot unasked.
fn kinds(format: &str) -> Vec<String> {
    let refusal = "format = 1\ndamage = '?'".parse::<Recipe>().unwrap_err().to_string();
    let (_, rest) = refusal.split_once(&format!("For {format}: ")).unwrap();
    let (list, _) = rest.split_once('.').unwrap();
    list.split(", ").map(String::from).collect()
}

fn account(kind: &str, extension: &str, rig: &str, seed: usize) -> Account {
    let (scratch, options) = (Scratch::new(), Options::default());
    let mut account = Account::new(format!("{kind} in .{extension}, rig {seed}"));
    let synth = |name: &str, damage: &str| {
        let recipe = format!("format = 1\nseed = {seed}\n{damage}\n{rig}{CHANNELS}").parse().unwrap();
        xmxkit::synth(&recipe, scratch.path(name).with_extension(extension), &options)
    };
    let sound = Document::open(&synth("sound", "").unwrap().files[0], &options).unwrap();
    match synth("run", &format!("damage = '{kind}'")) {
        Ok(made) => {
            // A pair may have lost its header.
            let path = scratch.path("run").with_extension(extension);
            account.examine(if path.exists() { &path } else { &made.files[0] }, Some(&sound), &options);
        }
        Err(error) => drop(account.add_refusal(&error)),
    }
    account
}

pub fn snapshots() -> Vec<Snapshot> {
    let mut snapshots = Vec::new();
    for (format, extension, rigs) in FORMATS {
        for kind in kinds(format) {
            let name = format!("damage/{}-{kind}", format.to_lowercase());
            let accounts = move || (0..).zip(rigs).map(|(seed, rig)| account(&kind, extension, rig, seed)).collect();
            snapshots.push(Snapshot::new(name, Form::Page, accounts));
        }
    }
    snapshots.push(Snapshot::of_wording("damage", &snapshots));
    snapshots
}
