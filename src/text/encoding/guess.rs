//! Telling Windows-1252 from Shift-JIS in a few short strings, which often decode under both.
//!
//! Each reading pays for every character by how surprising it is in its place, and the cheaper one wins.

use super::Encoding;
use crate::text::setting::ENCODING;
use crate::text::words::quoted;

const USUAL: u32 = 1;
const UNUSUAL: u32 = 3;
const ODD: u32 = 6;
const NO_TEXT: u32 = 24;
/// Costs that differ by no more than this leave a doubt.
const CLOSE: u32 = 2;

/// The most plausible encoding of all the strings of one file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Guess {
    pub(crate) encoding: Encoding,
    /// Another that is nearly as plausible.
    pub(crate) rival: Option<Encoding>,
}

impl Guess {
    pub(crate) fn of(strings: &[impl AsRef<[u8]>]) -> Self {
        let strings = || strings.iter().map(AsRef::as_ref).filter(|bytes| !bytes.is_ascii());
        if strings().next().is_none() {
            return Self { encoding: Encoding::Windows1252, rival: None };
        }
        if strings().all(|bytes| Encoding::Utf8.can_decode(bytes)) {
            return match strings().all(is_katakana_by_chance_utf8) {
                true => Self { encoding: Encoding::ShiftJis, rival: Some(Encoding::Utf8) },
                false => Self { encoding: Encoding::Utf8, rival: None },
            };
        }
        let western: u64 = strings().map(|bytes| cost(bytes, Encoding::Windows1252, western_cost)).sum();
        let japanese: u64 = strings().map(|bytes| cost(bytes, Encoding::ShiftJis, japanese_cost)).sum();
        let [encoding, other] = if japanese < western {
            [Encoding::ShiftJis, Encoding::Windows1252]
        } else {
            [Encoding::Windows1252, Encoding::ShiftJis]
        };
        Self { encoding, rival: (western.abs_diff(japanese) <= CLOSE.into()).then_some(other) }
    }
}

impl Encoding {
    /// A warning if a new file with these texts in this encoding would be guessed to have another.
    pub(crate) fn misreading<'a>(self, texts: impl Iterator<Item = &'a str>) -> Option<String> {
        let strings: Vec<_> = texts.filter(|text| !text.is_ascii()).filter_map(|text| self.encode(text)).collect();
        let (first, guess) = (strings.first()?, Guess::of(&strings).encoding);
        (guess != self).then(|| {
            format!(
                "the new file's text is {self}, but looks like {guess}: without {ENCODING} {self}, {} is read as {}",
                quoted(&self.decode(first)),
                quoted(&guess.decode(first))
            )
        })
    }
}

/// Two half-width katakana can spell one UTF-8 character. A sound word of them is likelier than a lone letter that is
/// not Latin, Greek or Cyrillic: `ﾘｱ` would be one of Arabic.
fn is_katakana_by_chance_utf8(bytes: &[u8]) -> bool {
    let as_utf8 = Encoding::Utf8.decode(bytes);
    let mut beyond_ascii = as_utf8.chars().filter(|c| !c.is_ascii());
    let is_familiar = |c| matches!(c, '\0'..='ſ' | 'Ș'..='ț' | 'Ά'..='ώ' | 'Ѐ'..='џ');
    let is_lone_stranger = beyond_ascii.next().is_some_and(|c| !is_familiar(c)) && beyond_ascii.next().is_none();
    is_lone_stranger
        && Encoding::ShiftJis.decode(bytes).chars().all(|c| c.is_ascii() || is_half_width(c))
        && cost(bytes, Encoding::ShiftJis, japanese_cost) <= UNUSUAL.into()
}

/// A character with the two on either side of it. Spaces stand in beyond the ends of the text.
type Surroundings = [char; 5];

fn cost(bytes: &[u8], encoding: Encoding, cost_of: fn(Surroundings) -> u32) -> u64 {
    let padded: Vec<_> = format!("  {}  ", encoding.decode(bytes)).chars().collect();
    padded.array_windows().filter(|[_, _, own, _, _]| !own.is_ascii()).map(|&around| u64::from(cost_of(around))).sum()
}

fn unless(is_in_place: bool, cost: u32) -> u32 {
    if is_in_place { 0 } else { cost }
}

fn western_cost(around: Surroundings) -> u32 {
    let [_, before, own, after, second] = around;
    let is_free = |c: char| c.is_ascii() && !c.is_ascii_alphabetic();
    let alone = match own {
        _ if own.is_control() => NO_TEXT,
        // As in DRIVER’S, DON’T and l’arbre.
        '’' if before.is_ascii_alphabetic() => {
            let is_ending = matches!(after, 's' | 'S' | 't' | 'T') && is_free(second) || after == ' ';
            unless(is_ending || after.is_alphabetic() && second.is_alphabetic(), ODD)
        }
        '’' | '”' | '»' => USUAL + unless(before.is_ascii_graphic() && matches!(after, ' ' | ',' | ')'), ODD),
        '‘' | '“' | '„' | '«' => UNUSUAL + unless(is_free(before) && after.is_ascii(), UNUSUAL),
        '–' | '—' => USUAL + unless(before.is_ascii() && after.is_ascii(), ODD),
        '€' | '‰' | '…' | '™' => 2 * USUAL + unless(is_free(after), UNUSUAL),
        '°' | 'µ' => 0,
        '²' | '³' | 'º' | 'ª' => unless(before.is_ascii_graphic(), ODD),
        '±' | '×' | '·' | '§' | '¼'..='¾' | '•' | '®' | '©' | '´' | '\u{a0}' => 2 * USUAL,
        _ if own.is_alphabetic() && own != 'ƒ' && own != 'ˆ' => western_letter_cost(around),
        _ => ODD,
    };
    let is_usual_pair = before.is_lowercase() && own.is_lowercase() && before != 'µ' && own != 'µ'
        || matches!(
            (before, own),
            ('Ç', 'Ã' | 'Õ') | ('Ä', 'Ä' | 'ä') | ('Ö', 'Ö') | ('É', 'É') | ('Ä' | 'Ö' | 'Ü', 'ß')
        );
    alone + unless(before.is_ascii() || is_usual_pair || before == '’' && own.is_alphabetic(), UNUSUAL)
}

fn western_letter_cost([earlier, before, own, after, later]: Surroundings) -> u32 {
    let rarity = match own.to_lowercase().next().unwrap_or(own) {
        'ð' | 'þ' | 'ý' | 'ÿ' | 'š' | 'ž' => UNUSUAL,
        _ => USUAL,
    };
    let is_in_a_word = [(before, earlier), (after, later)]
        .into_iter()
        .any(|(next, beyond)| next.is_ascii_alphabetic() || next.is_alphabetic() && beyond.is_ascii_alphabetic());
    let stands_alone = matches!(own, 'à' | 'é' | 'è' | 'À' | 'Ø' | 'ø' | 'Å') && before.is_ascii() && after.is_ascii();
    let breaks_case =
        own.is_uppercase() && before.is_lowercase() || own.is_lowercase() && after.is_uppercase() && own != 'ß';
    rarity + unless(is_in_a_word || stands_alone, UNUSUAL) + unless(!breaks_case, UNUSUAL)
}

fn is_half_width(character: char) -> bool {
    ('ｦ'..='ﾟ').contains(&character)
}

fn japanese_cost([earlier, before, own, after, _]: Surroundings) -> u32 {
    let alone = match own {
        char::REPLACEMENT_CHARACTER => NO_TEXT,
        'ﾞ' => unless(matches!(before, 'ｶ'..='ﾄ' | 'ﾊ'..='ﾎ' | 'ｳ'), ODD + UNUSUAL),
        'ﾟ' => unless(matches!(before, 'ﾊ'..='ﾎ'), ODD + UNUSUAL),
        // Small kana, the long vowel and ﾝ start no word.
        'ｦ'..='ｰ' | 'ﾝ' => USUAL + unless(!before.is_ascii(), ODD),
        _ if is_half_width(own) => USUAL + unless(!before.is_ascii() || !after.is_ascii(), ODD),
        '｡'..='･' => ODD,
        _ => full_width_cost(own),
    };
    // Japanese follows a Latin label more often than it breaks into a word.
    let in_a_word = unless(!before.is_ascii_lowercase(), USUAL)
        + unless(!(earlier.is_ascii_alphabetic() && before.is_ascii_alphabetic()), USUAL)
        + unless(!after.is_ascii_lowercase(), UNUSUAL)
        + unless(!(before.is_ascii_alphabetic() && after.is_ascii_alphabetic()), 2 * USUAL);
    alone + in_a_word
}

/// Shift-JIS sorts its characters into rows, the common kanji apart from the rare ones.
fn full_width_cost(character: char) -> u32 {
    let mut buffer = [0; 4];
    match encoding_rs::SHIFT_JIS.encode(character.encode_utf8(&mut buffer)).0[..] {
        [0x81..=0x83 | 0x87, _] => USUAL,
        [0x88..=0x98, _] => 2 * USUAL,
        [0x84 | 0x99..=0x9f | 0xe0..=0xea, _] => ODD,
        _ => 2 * ODD,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The titles that are guessed wrongly when each is a file's only text beyond ASCII.
    fn misses(titles: &str, encoding: Encoding) -> Vec<&str> {
        titles.lines().filter(|title| Guess::of(&[encoding.encode(title).unwrap()]).encoding != encoding).collect()
    }

    #[test]
    fn the_titles_that_the_weights_were_fitted_to() {
        assert_eq!(misses(include_str!("../../../tests/titles/japanese.txt"), Encoding::ShiftJis), [""; 0]);
        assert_eq!(misses(include_str!("../../../tests/titles/western.txt"), Encoding::Windows1252), [""; 0]);
    }

    /// `spec/common.md` states this score. Fit no weight to these titles, or it means nothing.
    #[test]
    fn the_titles_that_were_held_out() {
        assert_eq!(misses(include_str!("../../../tests/titles/japanese-held-out.txt"), Encoding::ShiftJis), ["ﾅｶ"]);
        assert_eq!(misses(include_str!("../../../tests/titles/western-held-out.txt"), Encoding::Windows1252), [""; 0]);
    }

    #[test]
    fn utf8_is_taken_for_what_it_is() {
        assert!(misses(include_str!("../../../tests/titles/japanese.txt"), Encoding::Utf8).is_empty());
        assert!(misses(include_str!("../../../tests/titles/western.txt"), Encoding::Utf8).is_empty());
    }
}
