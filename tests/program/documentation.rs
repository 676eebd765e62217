//! The manual's commands run, and print what it says.

use crate::folder::{Folder, assert_has, project};

/// In a `console` block, `$ xmxkit …` is run and the lines after it must be in its output; `…` stands for any lines.
/// A command that ends in `# exits 1` must do so. The commands of one page share a folder.
#[test]
fn the_commands_in_the_docs_do_what_is_shown() {
    let pages = project("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut commands = 0;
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
            let said = folder.exits(command.ends_with("# exits 1").into(), command).replace('\\', "/");
            assert_has(&said, &shown.split("…\n").collect::<Vec<_>>());
            commands += 1;
        }
    }
    assert!(commands > 20);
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
