//! Carrying a stored number over. Damage may have put a customer's text, samples or calibration into any field, so a
//! number is kept only if the file's structure confirms it, or if it is one of the few that its field usually has. A
//! wrong one is private, and gives way to one that is wrong in the same manner.

/// A count that is off by no more is a writer's mistake.
const SLIP_OF_A_HAND: u64 = 4;
/// An error from here on may lead out of a file, and a smaller one leads to a neighbour.
const SMALLEST_FAR: u64 = 1 << 12;
/// What stands for an error of each size. Both are whole words.
const NEAR: u64 = 8;
const FAR: u64 = 1 << 30;
const WORD: u64 = 4;
/// The vendor's codes are below this, and no letter is.
const MOST_CODE: u16 = 32;
/// A rate is a clock divided by small factors.
const SMALL_PRIMES: [u64; 4] = [2, 3, 5, 7];
const MOST_ROUND_DIGITS: usize = 6;
const ROUND_SIZES: std::ops::Range<f64> = 1e-6..1e7;

/// A small error in the same direction, and as far from a whole number of words.
pub(crate) fn near(error: i64) -> i64 {
    let size = error.unsigned_abs();
    if size <= SLIP_OF_A_HAND { error } else { error.signum() * (NEAR + size % WORD) as i64 }
}

/// The same, but far if the error is.
pub(crate) fn wrong_by(error: i64) -> i64 {
    let size = error.unsigned_abs();
    if size < SMALLEST_FAR { near(error) } else { error.signum() * (FAR + size % WORD) as i64 }
}

/// What to store where `new_right` would be right, so that it is as right or as wrong as `stored` is for `right`.
pub(crate) fn carried(stored: i64, right: i64, new_right: i64) -> i64 {
    match stored {
        _ if stored == right => new_right,
        // These mean "none", "unset" or "the end" whatever is right.
        -1..=1 => stored,
        ..-1 if right >= 0 => wrong_by(stored),
        _ => new_right.saturating_add(wrong_by(stored.saturating_sub(right))),
    }
}

/// The number if it lies in the range, or else one that lies outside in the same manner.
pub(crate) fn among(stored: i64, usual: std::ops::RangeInclusive<i64>) -> i64 {
    let nearest = stored.clamp(*usual.start(), *usual.end());
    carried(stored, nearest, nearest)
}

pub(crate) fn narrowed(number: i64) -> i32 {
    number.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

pub(crate) fn is_code(number: i16) -> bool {
    number.unsigned_abs() < MOST_CODE
}

/// The digits of a number's shortest decimal form, without the zeros at either end.
pub(crate) fn significant_digits(number: f64) -> String {
    format!("{number:e}").chars().take_while(|&c| c != 'e').filter(char::is_ascii_digit).collect()
}

/// Whether it is a number that a recorder offers, such as 204.8, 44100 or 65536, and that a measurement seldom is.
pub(crate) fn is_round(number: f64) -> bool {
    let digits = significant_digits(number);
    let without = |mut rest: u64, prime: u64| {
        while rest.is_multiple_of(prime) {
            rest /= prime;
        }
        rest
    };
    ROUND_SIZES.contains(&number)
        && digits.len() <= MOST_ROUND_DIGITS
        && digits.parse().is_ok_and(|digits| SMALL_PRIMES.into_iter().fold(digits, without) == 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_number_keeps_its_manner_and_not_its_value() {
        let new = |stored| carried(stored, 16000, 500);
        assert_eq!([16000, 16001, 15996, 0, -1].map(new), [500, 501, 496, 0, -1]);
        assert_eq!([16008, 17236, 17237, 15000, -300].map(new), [508, 508, 509, 492, -8]);
        assert_eq!([*b"Gear", *b"Seat"].map(|text| new(i32::from_le_bytes(text).into())), [503 + (1 << 30); 2]);
        assert_eq!(carried(i64::MIN, 5, 5), -(1 << 30));
        assert_eq!([0, 6, 7, 1234].map(|stored| among(stored, 1..=6)), [0, 6, 7, 14]);
    }

    #[test]
    fn a_rate_is_round_and_a_measurement_is_not() {
        assert_eq!([0.4, 1.0, 204.8, 11025.0, 196_608.0].map(is_round), [true; 5]);
        assert_eq!([9.81, 83.25, 98.7654, 4711.0, 1e30, 0.0, -1.0, f64::NAN, f64::INFINITY].map(is_round), [false; 9]);
    }
}
