//! Values that are written like a header's own, and tell nothing else.

/// The value with each stretch between separators replaced.
fn each_between(value: &str, separators: &[char], mut new: impl FnMut(&str) -> Vec<u8>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for piece in value.split_inclusive(separators) {
        let word = piece.strip_suffix(separators).unwrap_or(piece);
        bytes.extend(if word.is_empty() { Vec::new() } else { new(word) });
        bytes.extend(piece[word.len()..].bytes());
    }
    bytes
}

/// The value with each item of its list replaced, and the spaces around it left.
pub(super) fn each_item(value: &str, mut new: impl FnMut(&str) -> Vec<u8>) -> Vec<u8> {
    each_between(value, &[','], |item| {
        let (start, end) = (item.len() - item.trim_start().len(), item.trim_end().len());
        let spaces = |text: &str| vec![b' '; text.chars().count()];
        if start < end {
            [spaces(&item[..start]), new(&item[start..end]), spaces(&item[end..])].concat()
        } else {
            spaces(item)
        }
    })
}

/// A number in the same notation, of which only this is left: whether it is zero.
fn unit_number(number: &str) -> Vec<u8> {
    let (mantissa, _) = number.split_once(['e', 'E']).unwrap_or((number, ""));
    let mut bytes: Vec<_> = number.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte }).collect();
    if let Some(first) =
        mantissa.find(|c: char| c.is_ascii_digit()).filter(|_| mantissa.contains(|c| ('1'..='9').contains(&c)))
    {
        bytes[first] = b'1';
    }
    bytes
}

/// A list of as many numbers, with `text` for each item that is none.
pub(super) fn unit_numbers(value: &str, text: impl Fn(&str) -> Vec<u8>) -> Vec<u8> {
    let item = |item: &str| match item.parse::<f64>() {
        Ok(number) if number.is_finite() => unit_number(item),
        Ok(_) => "nan".into(),
        // A point rules out decimal commas.
        Err(_) => [&b"."[..usize::from(item.contains('.'))], &text(item)].concat(),
    };
    each_between(value, &[';'], |part| each_item(part, item))
}

/// The first second of 2001 in the same notation, or an impossible one.
pub(super) fn undated(value: &str, is_possible: bool) -> Option<Vec<u8>> {
    const PUNCTUATION: [char; 6] = ['-', '/', ':', '.', ',', ' '];
    const FULL: &str = "20010101010101";
    let digits = |run: &str| match run.len() {
        length if !is_possible => "9".repeat(length),
        4 | 8 | 14 => FULL[..run.len()].into(),
        length => format!("{:0>length$}", 1),
    };
    let is_digits = value.chars().all(|c| c.is_ascii_digit() || PUNCTUATION.contains(&c));
    is_digits.then(|| each_between(value, &PUNCTUATION, |run| digits(run).into()))
}
