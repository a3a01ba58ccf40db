//! Reads decimal numbers. The standard library's reader would add 20 KB to the small build.

/// Parses a number such as `-1.5` or `2e-3`. Beyond 15 digits the last bits may be rounded wrongly.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (digits, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut mantissa = None;
    for digit in whole.chars().chain(fraction.chars()) {
        mantissa = Some(mantissa.unwrap_or(0.0) * 10.0 + f64::from(digit.to_digit(10)?));
    }
    let places = i32::try_from(fraction.len())
        .ok()?
        .checked_sub(exponent.parse().ok()?)?;
    let size = mantissa? / 10f64.powi(places);
    (!size.is_nan()).then_some(if text.starts_with('-') { -size } else { size })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_the_standard_library_reads_them() {
        for text in [
            "59.94",
            "-1.000123",
            ".5",
            "-.5",
            "+3.",
            "2e-3",
            "1.5E2",
            "",
            ".",
            "-",
            ".-5",
            "1.2.3",
            "1e",
            "e1",
        ] {
            assert_eq!(parse_number(text), text.parse().ok(), "{text}");
        }
    }
}
