//! Sorts short lists with little code.
//!
//! Each use of the standard library's sorts compiles to several kilobytes, which add up to a tenth
//! of the small build.

/// Sorting for slices of a few items.
pub trait SortShort<T> {
    /// A stable binary insertion sort, which does not allocate. It moves items a quadratic number of
    /// times, so it suits a few hundred items at most.
    fn sort_short_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K);
}

impl<T> SortShort<T> for [T] {
    fn sort_short_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        for unsorted in 1..self.len() {
            let new = key(&self[unsorted]);
            let place = self[..unsorted].partition_point(|sorted| key(sorted) <= new);
            (place..unsorted).rev().for_each(|at| self.swap(at, at + 1));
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
