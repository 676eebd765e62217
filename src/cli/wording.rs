//! The library names a setting by its field, its argument or its recipe key; the program's user knows it by its flag.

const FLAGS: [(&str, &str); 25] = [
    ("Comparison::event", "--event"),
    ("Comparison::picks", "--channel"),
    ("Comparison::tolerance", "--tolerance"),
    ("Conversion::bits", "--bits"),
    ("Conversion::channels", "--channel"),
    ("Conversion::decimal_comma", "--decimal-comma"),
    ("Conversion::dialect", "--dialect"),
    ("Conversion::excel", "--excel"),
    ("Conversion::from", "--from"),
    ("Conversion::full_scale", "--full-scale"),
    ("Conversion::join", "--join"),
    ("Conversion::rate", "--rate"),
    ("Conversion::split_size", "--split-size"),
    ("Conversion::started", "--started"),
    ("Conversion::to", "--to"),
    ("Conversion::xmx_style", "--xmx-style"),
    ("Conversion::xsu_version", "--xsu-version"),
    ("Options::allow", "--allow"),
    ("Options::digital", "--digital"),
    ("Options::encoding", "--encoding"),
    ("Options::force", "--force"),
    ("Options::voice_format", "--voice-format"),
    ("like", "--like"),
    ("pre_history", "--pre-history"),
    ("voice_rate", "--voice-rate"),
];

/// An error or a warning of the library, with each field in backticks replaced by its flag.
pub(super) fn with_flags(message: &str) -> String {
    FLAGS.iter().fold(message.into(), |message, (field, flag)| message.replace(&format!("`{field}`"), flag))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_field_that_a_message_names_has_a_flag_that_exists() {
        let program = crate::cli::Arguments::command();
        let arguments = program.get_subcommands().flat_map(clap::Command::get_arguments);
        let flags: Vec<_> = arguments.filter_map(|argument| Some(format!("--{}", argument.get_long()?))).collect();
        assert_eq!(FLAGS.iter().find(|(_, flag)| !flags.iter().any(|known| known == flag)), None);

        let sources = walkdir::WalkDir::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).into_iter().flatten();
        let texts = sources.filter_map(|entry| std::fs::read_to_string(entry.path()).ok()).collect::<String>();
        for line in texts.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let names_a_field = |name| with_flags(line).contains(&format!("`{name}::"));
            assert!(!["Comparison", "Conversion", "Options"].into_iter().any(names_a_field), "{line}");
        }
    }
}
