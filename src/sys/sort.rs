//! Sorts short lists with little code.
//!
//! Each use of the standard library's sorts compiles to several kilobytes, which add up to a tenth
//! of the small build.

/// Sorting for slices of a few items.
pub trait SortShort<T> {
    /// A stable insertion sort. Its time is quadratic, so it suits a few hundred items at most.
    fn sort_short_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K);
}

impl<T> SortShort<T> for [T] {
    fn sort_short_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        for unsorted in 1..self.len() {
            let mut at = unsorted;
            while at > 0 && key(&self[at]) < key(&self[at - 1]) {
                self.swap(at - 1, at);
                at -= 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_that_of_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..40 {
            let mut ours = Vec::from_iter((0..length).map(|index| (random.u8(..6), index)));
            let mut standard = ours.clone();
            ours.sort_short_by_key(|it| it.0);
            standard.sort_by_key(|it| it.0);
            assert_eq!(ours, standard);
        }
    }
}
