//! Numbers as recorders print them, with as many more digits as it takes to read them back exactly.

/// With at least six decimals.
pub(super) fn scientific(value: f64, exponent_digits: usize) -> String {
    let text =
        Some(format!("{value:.6e}")).filter(|text| text.parse() == Ok(value)).unwrap_or_else(|| format!("{value:e}"));
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{mantissa}e{:+0width$}", exponent.parse::<i32>().unwrap_or(0), width = exponent_digits + 1)
}

pub(super) fn decimal(value: f64, least_decimals: usize) -> String {
    if value != 0.0 && !(1e-15..1e15).contains(&value.abs()) {
        return scientific(value, 2);
    }
    Some(format!("{:.least_decimals$}", value + 0.0))
        .filter(|text| text.parse() == Ok(value))
        .unwrap_or_else(|| value.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_look_like_the_recorders_and_read_back_exactly() {
        let actual = [scientific(8e-5, 3), scientific(1.5626e-7, 2), scientific(0.0, 3)];
        assert_eq!(actual, ["8.000000e-005", "1.562600e-07", "0.000000e+000"]);
        let actual = [decimal(4e-5, 8), decimal(-0.0, 1), decimal(-0.008_911_132_812_5, 1)];
        assert_eq!(actual, ["0.00004000", "0.0", "-0.0089111328125"]);
        assert_eq!(scientific(0.1 + 0.2, 2), "3.0000000000000004e-01");
    }
}
