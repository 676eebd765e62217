//! The modules of `src/` are in layers: within a folder, no circle of `use` leads back to where it started.
//! And each type has a name of its own.

use std::collections::{BTreeMap, BTreeSet};

use crate::folder::project;

/// The names that lead from the crate's root to a module or an item.
type Path = Vec<String>;

struct Import {
    path: Path,
    /// A `pub use`, by which a `mod.rs` offers what its children hold.
    is_reexport: bool,
}

/// Each file's imports from the crate, by its module's path.
struct Modules(BTreeMap<Path, Vec<Import>>);

/// The paths in a tree such as `a::{b, c::{self, d as e}}`.
fn leaves(tree: &str) -> Vec<Path> {
    let (mut leaves, mut path, mut branches) = (Vec::new(), Path::new(), Vec::new());
    for piece in tree.split_inclusive(['{', '}', ',']) {
        let names = piece.trim_end_matches(['{', '}', ',']).split("::");
        let names: Path = names.filter_map(|name| name.split_whitespace().next()).map(String::from).collect();
        if piece.ends_with('{') {
            branches.push(path.len());
            path.extend(names);
            continue;
        }
        if !names.is_empty() {
            leaves.push([path.clone(), names].concat());
        }
        if piece.ends_with('}') {
            path.truncate(branches.pop().unwrap());
        }
    }
    leaves
}

fn absolute(module: &Path, relative: Path) -> Path {
    let mut path = module.clone();
    for name in relative {
        match name.as_str() {
            "crate" => path.clear(),
            "super" => path.truncate(path.len() - 1),
            "self" | "*" => {}
            _ => path.push(name),
        }
    }
    path
}

/// A file's tests are left out, since they may use whatever makes their inputs.
fn imports(module: &Path, text: &str) -> Vec<Import> {
    let (mut lines, mut imports) = (text.lines().take_while(|line| *line != "mod tests {").map(str::trim), Vec::new());
    while let Some(line) = lines.next() {
        let Some((before, tree)) = line.split_once("use ") else { continue };
        if !matches!(before, "" | "pub " | "pub(crate) " | "pub(super) ") {
            continue;
        }
        let mut tree = tree.to_owned();
        while !tree.contains(';') {
            tree += lines.next().unwrap();
        }
        for leaf in leaves(tree.split(';').next().unwrap()) {
            imports.push(Import { path: absolute(module, leaf), is_reexport: !before.is_empty() });
        }
    }
    imports
}

impl Modules {
    /// From each file's path under `src/`, and its text.
    fn of(files: impl IntoIterator<Item = (String, String)>) -> Self {
        let module = |(file, text): (String, String)| {
            let names = file.trim_end_matches(".rs").split(['/', '\\']).filter(|name| !matches!(*name, "mod" | "lib"));
            let path: Path = names.map(String::from).collect();
            let imports = imports(&path, &text);
            (path, imports)
        };
        Self(files.into_iter().map(module).collect())
    }

    /// The file that holds an item, behind any re-exports.
    fn home<'a>(&'a self, item: &'a [String]) -> &'a [String] {
        let depth = (0..=item.len()).rfind(|&depth| self.0.contains_key(&item[..depth])).unwrap();
        let is_offer =
            |import: &&Import| import.is_reexport && import.path != item && import.path.last() == item.get(depth);
        self.0[&item[..depth]].iter().find(is_offer).map_or(&item[..depth], |offer| self.home(&offer.path))
    }

    /// For each file and each folder, those that it imports in the same folder. A `mod.rs` is one of its folder's files.
    fn neighbours(&self) -> BTreeMap<String, BTreeSet<String>> {
        let mut neighbours = BTreeMap::<_, BTreeSet<_>>::new();
        for (module, imports) in &self.0 {
            for import in imports {
                let home = self.home(&import.path);
                let folder = module.iter().zip(home).take_while(|(own, other)| own == other).count();
                let entry = |path: &[String]| match path.get(..=folder) {
                    Some(names) => names.join("/"),
                    None => path.join("/") + "/mod",
                };
                let offers_a_child = import.is_reexport && folder == module.len();
                if home != module && !offers_a_child {
                    neighbours.entry(entry(module)).or_default().insert(entry(home));
                }
            }
        }
        neighbours
    }

    /// The shortest circle through each module that is in any.
    fn circles(&self) -> Vec<String> {
        let (neighbours, mut circles) = (self.neighbours(), Vec::new());
        for start in neighbours.keys() {
            let (mut trails, mut seen) = (std::collections::VecDeque::from([vec![start.as_str()]]), BTreeSet::new());
            while let Some(trail) = trails.pop_front() {
                let Some(next) = neighbours.get(trail[trail.len() - 1]) else { continue };
                if next.contains(start) {
                    circles.push(format!("{} -> {start}", trail.join(" -> ")));
                    break;
                }
                trails.extend(next.iter().filter(|name| seen.insert(*name)).map(|name| [&trail[..], &[name]].concat()));
            }
        }
        circles
    }
}

/// Each file's path under `src/`, and its text.
fn sources() -> Vec<(String, String)> {
    let root = project("src");
    let paths = walkdir::WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .map(|path| (path.strip_prefix(&root).unwrap().display().to_string(), std::fs::read_to_string(&path).unwrap()))
        .collect()
}

fn without_visibility(line: &str) -> &str {
    let restricted = line.strip_prefix("pub(").and_then(|rest| rest.split_once(") "));
    restricted.map(|(_, rest)| rest).or(line.strip_prefix("pub ")).unwrap_or(line)
}

#[test]
fn no_two_types_share_a_name() {
    let mut homes = BTreeMap::<String, Vec<String>>::new();
    for (file, text) in sources() {
        // An indented `type` is a trait's.
        let lines = text
            .lines()
            .filter(|line| !(line.starts_with(' ') && line.trim_start().starts_with("type ")))
            .map(str::trim_start);
        for line in lines.map(without_visibility) {
            let declared =
                ["struct ", "enum ", "trait ", "type "].into_iter().find_map(|keyword| line.strip_prefix(keyword));
            let name = declared.and_then(|rest| rest.split(|letter: char| !letter.is_alphanumeric()).next());
            if let Some(name) = name.filter(|name| !name.is_empty()) {
                homes.entry(name.into()).or_default().push(file.clone());
            }
        }
    }
    homes.retain(|_, files| files.len() > 1);
    // `Channel` and `xsu::Channel` are both released.
    assert_eq!(Vec::from_iter(homes.keys()), ["Channel"], "{homes:#?}");
}

#[test]
fn no_imports_form_a_circle() {
    let modules = Modules::of(sources());
    assert!(modules.neighbours()["cli"].contains("document"));
    let circles = modules.circles();
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn a_circle_is_found_across_folders_and_behind_a_reexport() {
    let circles = |file: &str, more: &str| {
        let layered = [
            ("lib.rs", "pub use top::Job;"),
            ("top/mod.rs", "pub use job::Job;\npub(crate) use step::Step;"),
            ("top/job.rs", "use super::Step;\nuse crate::{\n    base::{self, Word as Other},\n};"),
            ("top/step.rs", "use std::fmt;"),
            ("base.rs", ""),
        ];
        let with_more =
            |(name, text): (&str, &str)| (name.into(), [text, if name == file { more } else { "" }].join("\n"));
        Modules::of(layered.map(with_more)).circles()
    };
    assert!(circles("base.rs", "mod tests {\n    use crate::Job;\n}").is_empty());
    assert_eq!(circles("base.rs", "use crate::Job;"), ["base -> top -> base", "top -> base -> top"]);
    assert_eq!(circles("top/step.rs", "use super::Job;")[0], "top/job -> top/step -> top/job");
}
