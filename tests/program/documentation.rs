//! The manual's commands run, and print what it says.

use crate::folder::{Folder, assert_has, project};

/// Whether the text is what is shown, in which `…` stands for anything.
fn is_shown(text: &str, shown: &str) -> bool {
    let mut pieces: Vec<_> = shown.split("…\n").collect();
    let Some(mut rest) = text.strip_prefix(pieces.remove(0)) else { return false };
    let Some(last) = pieces.pop() else { return rest.is_empty() };
    for piece in pieces {
        let Some((_, later)) = rest.split_once(piece) else { return false };
        rest = later;
    }
    rest.ends_with(last)
}

/// Runs a command, and returns its output and its errors in the order in which a terminal would show them.
fn on_one_screen(folder: &Folder, command: &str) -> String {
    let screen = tempfile::NamedTempFile::new().unwrap();
    let stream = || screen.as_file().try_clone().unwrap();
    let status = folder.command(command).stdout(stream()).stderr(stream()).status().unwrap();
    let said = std::fs::read_to_string(screen.path()).unwrap();
    assert_eq!(status.code(), Some(command.ends_with("# exits 1").into()), "xmxkit {command}\n{said}");
    said
}

/// In a `console` block, `$ xmxkit …` is run. Lines after it, if there are any, must be its whole output.
/// A command that ends in `# exits 1` must do so. The commands of one page share a folder.
#[test]
fn the_commands_in_the_docs_do_what_is_shown() {
    let pages = project("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let (mut commands, mut wrong) = (0, Vec::new());
    for page in pages.chain([project("README.md")]) {
        let (text, folder) = (std::fs::read_to_string(&page).unwrap(), Folder::new());
        let blocks = |kind: &str| {
            text.split(&format!("```{kind}\n"))
                .skip(1)
                .map(|rest| rest.split("```").next().unwrap().to_owned())
                .collect::<Vec<_>>()
        };
        blocks("toml").iter().for_each(|recipe| folder.write("rig.toml", recipe));
        for step in blocks("console").concat().split("$ xmxkit ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap();
            let said = on_one_screen(&folder, command).replace('\\', "/");
            if !shown.is_empty() && !is_shown(&said, shown) {
                wrong.push(format!("{}: xmxkit {command}\n{said}", page.display()));
            }
            commands += 1;
        }
    }
    assert!(commands > 20 && wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn every_command_has_an_example_a_man_page_and_completions() {
    let folder = Folder::new();
    let commands = folder.commands();
    assert_eq!(commands.len(), 17);
    for command in commands {
        assert_has(&folder.run(&format!("{command} --help")), &["Example"]);
        assert_has(&folder.run(&format!("man {command}")), &[".SH SYNOPSIS"]);
    }
    assert_has(&folder.run("completions bash"), &["--xsu-version"]);
    assert_eq!(folder.run("--version"), concat!("xmxkit ", env!("CARGO_PKG_VERSION"), "\n"));
}
