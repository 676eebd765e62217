//! Names that Windows would not give to a new file as they are typed.

/// With any extension, in any folder, these lead to a device.
const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];
/// These do so with a digit behind them.
const PORTS: [&str; 2] = ["COM", "LPT"];
/// A colon would make it a hidden stream of another file.
const FORBIDDEN: [char; 7] = ['<', '>', ':', '"', '|', '?', '*'];

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_uppercase();
    let port = stem.strip_suffix(|last: char| last.is_ascii_digit() || "¹²³".contains(last));
    DEVICES.contains(&stem.as_str()) || port.is_some_and(|port| PORTS.contains(&port))
}

/// What is wrong with a file's name, as the rest of a sentence that starts with it.
pub(super) fn objection(name: &str) -> Option<String> {
    if let Some(forbidden) = name.chars().find(|character| FORBIDDEN.contains(character)) {
        Some(format!("has a {forbidden} in its name, which Windows does not allow"))
    } else if is_device(name) {
        Some("has the name of a device of Windows; choose another".into())
    } else if name.ends_with(['.', ' ']) {
        Some("ends in a dot or a space, which Windows would drop".into())
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_device_names_are_refused() {
        for name in ["nul", "Aux.xmx", "COM1.tar.csv", "con .hdr", "12:30.csv", "a.csv."] {
            assert!(objection(name).is_some(), "{name}");
        }
        for name in ["null.xmx", "aux1.xmx", "COM10.csv", "com.csv", "run.con", ".xmx"] {
            assert_eq!(objection(name), None, "{name}");
        }
    }
}
