//! Reads decimal numbers. The standard library's reader would add 20 KB to the small build.

/// Parses a number such as `-1.5` or `2e-3`. It is exact for up to 15 digits, and takes up to 38.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if fraction.starts_with(['+', '-']) {
        return None;
    }
    let mantissa: i128 = [whole, fraction].concat().parse().ok()?;
    let places = i16::try_from(fraction.len())
        .ok()?
        .checked_sub(exponent.parse().ok()?)?;
    Some(mantissa as f64 / 10f64.powi(places.into())).filter(|it| it.is_finite())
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
