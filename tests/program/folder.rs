//! A scratch folder in which the program is run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use xmxkit::{Document, Options};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_xmxkit");

pub fn project(path: &str) -> PathBuf {
    // Under Wine, the folder that Cargo names lacks its drive.
    std::path::absolute(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// The text with this system's separator in its paths.
pub fn native(text: &str) -> String {
    text.replace('/', std::path::MAIN_SEPARATOR_STR)
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the files of a corpus case.
    pub fn with_case(name: &str) -> Self {
        let folder = Self::new();
        for entry in project("conformance").join(name).read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
        }
        std::fs::remove_file(folder.path("case.json")).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command
    }

    /// Runs the program, expects this exit code, and returns its output and then its errors.
    #[track_caller]
    pub fn exits(&self, code: i32, arguments: &str) -> String {
        let done = self.command(arguments).output().unwrap();
        let text = String::from_utf8([done.stdout, done.stderr].concat()).unwrap();
        assert_eq!(done.status.code(), Some(code), "xmxkit {arguments}\n{text}");
        text
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> String {
        self.exits(0, arguments)
    }

    /// The commands that `--help` lists.
    pub fn commands(&self) -> Vec<String> {
        let help = self.run("--help");
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names = listed.filter(|line| !line.starts_with("    ")).filter_map(|line| line.split_whitespace().next());
        names.filter(|name| *name != "help").map(String::from).collect()
    }

    /// The first line of output, as JSON.
    #[track_caller]
    pub fn json(&self, code: i32, arguments: &str) -> serde_json::Value {
        serde_json::from_str(self.exits(code, arguments).lines().next().unwrap()).unwrap()
    }

    /// The errors that `check` finds in an invalid file.
    #[track_caller]
    pub fn errors(&self, name: &str) -> Vec<serde_json::Value> {
        let report = self.json(1, &format!("check --json {name}"));
        report["diagnostics"].as_array().unwrap().iter().filter(|found| found["severity"] == "error").cloned().collect()
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(&self.read(name)).into_owned()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn rename(&self, old: &str, new: &str) {
        std::fs::rename(self.path(old), self.path(new)).unwrap();
    }

    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.text(name).contains(old), "{name} lacks {old}");
        self.write(name, self.text(name).replacen(old, new, 1));
    }

    /// Writes a recipe of format 1 with these lines, and synthesises a file from it.
    pub fn synth(&self, name: &str, recipe: &str) -> String {
        self.write("recipe.toml", format!("format = 1\n{recipe}"));
        let said = self.run(&format!("synth --recipe recipe.toml -o {name}"));
        std::fs::remove_file(self.path("recipe.toml")).unwrap();
        said
    }

    /// Writes a pair of 16-bit words at 1000 Hz. `changes` has lines for the part before `DATA`, where a key alone
    /// removes its line, and `device` the lines after it; `|` stands between lines.
    pub fn pair(&self, stem: &str, series: &str, words: &[i16], changes: &str, device: &str) {
        let count = series.split(',').count();
        let each = |item: &str| vec![item; count].join(",");
        let usual = format!(
            "DATASET {stem}|VERSION 1|SERIES {series}|DATE 02-27-2019|TIME 14:05:00.00|RATE 1000|VERT_UNITS {}|HORZ_UNITS Sec|\
             NUM_SERIES {count}|STORAGE_MODE INTERLACED|FILE_TYPE INTEGER|SLOPE {}|X_OFFSET 0.0|Y_OFFSET {}|NUM_SAMPS {}",
            each("V"),
            each("0.00008"),
            each("0.0"),
            words.len() / count
        );
        let key = |line: &str| line.split(' ').next().unwrap().to_owned();
        let kept = usual.split('|').filter(|line| changes.split('|').all(|change| key(change) != key(line)));
        let lines =
            kept.chain(changes.split('|').filter(|line| line.contains(' '))).chain(["DATA"]).chain(device.split('|'));
        self.write(&format!("{stem}.hdr"), lines.map(|line| format!("{line}\r\n")).collect::<String>());
        self.write(&format!("{stem}.dat"), words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
    }

    /// Every file, hidden ones too.
    pub fn contents(&self) -> BTreeMap<String, Vec<u8>> {
        let names = self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names.map(|name| (name.clone(), self.read(&name))).collect()
    }

    pub fn names(&self) -> Vec<String> {
        self.contents().into_keys().collect()
    }

    pub fn open(&self, name: &str) -> Document {
        Document::open(self.path(name), &Options::default()).unwrap()
    }

    pub fn values(&self, name: &str, event: usize, channel: usize) -> Vec<f64> {
        let document = self.open(name);
        let recording = document.recording().unwrap();
        let mut values = vec![0.0; recording.events()[event].samples(channel) as usize];
        recording.read(event, channel, 0, &mut values).unwrap();
        values
    }
}

#[track_caller]
pub fn assert_has(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(text.contains(piece), "{piece:?} is not in:\n{text}");
    }
}

#[track_caller]
pub fn assert_lacks(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(!text.contains(piece), "{piece:?} is in:\n{text}");
    }
}
