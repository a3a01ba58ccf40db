//! Medians and their spread.

use std::fmt;

/// Repeated measurements of one thing, in the order of their rounds.
#[derive(Clone, Debug, Default)]
pub struct Samples(Vec<f64>);

impl Samples {
    /// Adds a measurement.
    pub fn push(&mut self, value: f64) {
        self.0.push(value);
    }

    /// The middle value.
    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The average, which counts rare slow cases that the median ignores.
    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    /// Each measurement divided by the measurement of `other` from the same round.
    pub fn over(&self, other: &Samples) -> Samples {
        self.0
            .iter()
            .zip(&other.0)
            .map(|(ours, theirs)| ours / theirs)
            .collect()
    }

    /// Each measurement divided by `parts`, for measurements that each covered that many
    /// repetitions.
    pub fn each_of(&self, parts: usize) -> Samples {
        self.0.iter().map(|all| all / parts as f64).collect()
    }

    fn quantile(&self, fraction: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        let place = fraction * (sorted.len() - 1) as f64;
        let (below, above) = (
            sorted[place.floor() as usize],
            sorted[place.ceil() as usize],
        );
        below + (above - below) * place.fract()
    }
}

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Samples {
        Samples(values.into_iter().collect())
    }
}

/// Shows the median, and half the distance between the quartiles as a percentage of the median.
impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let median = self.median();
        let spread = (self.quantile(0.75) - self.quantile(0.25)) / 2.0;
        if self.0.len() == 1 {
            return write!(f, "{median:.0$}", if median < 10.0 { 3 } else { 1 });
        }
        let percent = if spread == 0.0 {
            0.0
        } else {
            100.0 * spread / median
        };
        let decimals = if median < 10.0 { 2 } else { 0 };
        write!(f, "{median:.decimals$} ±{percent:.0}%")
    }
}
