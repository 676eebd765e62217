//! Carrying a stored number over. Damage may have put a customer's text or samples into any field, so a number is
//! kept only as far as structure explains it.

/// Codes, addresses and slips of a hand are below this. Four bytes of text or a float never are.
const PLAIN: u64 = 1 << 12;
/// A rate that somebody chose has no more.
const MOST_RATE_DIGITS: usize = 6;

/// The number if it is below `bound` in size, or else only its sign and its highest bit.
pub(crate) fn bounded(number: i64, bound: u64) -> i64 {
    if number.unsigned_abs() < bound { number } else { number.signum() << number.unsigned_abs().ilog2().min(62) }
}

pub(crate) fn plain(number: i64) -> i64 {
    bounded(number, PLAIN)
}

/// What to store where `new_right` would be right, so that it is as right or as wrong as `stored` is for `right`.
pub(crate) fn carried(stored: i64, right: i64, new_right: i64) -> i64 {
    // These mean "none", "unset" or "the end" whatever is right.
    let is_special = stored != right && (-1..=1).contains(&stored);
    if is_special { stored } else { new_right.saturating_add(plain(stored.saturating_sub(right))) }
}

pub(crate) fn narrowed(number: i64) -> i32 {
    number.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

/// A float that stands for a short decimal, or else its first digits.
pub(crate) fn decimal(number: f32) -> f32 {
    let digits = format!("{number:e}").chars().take_while(|&c| c != 'e').filter(char::is_ascii_digit).count();
    match number {
        _ if number.is_nan() => f32::NAN,
        _ if digits <= MOST_RATE_DIGITS => number,
        _ => format!("{number:.1e}").parse().unwrap_or(f32::NAN),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_is_kept_but_text_is_not() {
        assert_eq!([16000, 16008, 15996, 0, -1].map(|stored| carried(stored, 16000, 500)), [500, 508, 496, 0, -1]);
        assert_eq!(carried(16000 + (1 << 20), 16000, 500), 500 + (1 << 20));
        let [one, other] = [*b"Gear", *b"Seat"].map(|text| carried(i32::from_le_bytes(text).into(), 16000, 500));
        assert_eq!(one, other);
        assert_eq!(carried(i64::MIN, 5, 5), 5 - (1 << 62));
    }

    #[test]
    fn a_rate_is_kept_but_a_sample_is_not() {
        assert_eq!([204.8, 196_608.0, 0.0, -1.0].map(decimal), [204.8, 196_608.0, 0.0, -1.0]);
        assert_eq!(decimal(0.718_273_6), 0.72);
        assert_eq!(decimal(f32::from_bits(0x7fc1_2345)).to_bits(), f32::NAN.to_bits());
    }
}
