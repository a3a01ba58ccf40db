//! Plane assignment: decides which layers go on planes, by asking the card about candidates.

use crate::Rect;

/// The most test commits for one plan.
const MAX_TESTS: u32 = 48;
/// The most planes that are tried for a layer at one point of the search.
const MAX_TRIES: usize = 4;

/// What the search needs to know of a layer.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub area: Rect,
    pub opaque: bool,
    /// The work that a plane would save. A layer with a gain of 0 gets no plane.
    pub gain: u64,
    /// A bit for each plane whose formats and properties could show the layer.
    pub planes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    /// An opaque layer above covers this layer wholly.
    Hidden,
    /// The layer has no plane, and goes into the primary plane's swap chain.
    Composed,
    /// The index of a plane, from the bottom. Plane 0 is the primary plane, which is free only if
    /// nothing is composed.
    Plane(usize),
}

pub(super) fn is_hidden(layers: &[Candidate], index: usize) -> bool {
    (layers[index + 1..].iter()).any(|above| above.opaque && above.area.covers(layers[index].area))
}

/// Returns a place for each of `layers`, which are listed from the bottom up. The result is
/// `previous` if that still works, else the places that save the most work.
///
/// `test` says whether the card accepts a set of places. Composing every layer is never tested.
pub(super) fn assign(
    layers: &[Candidate],
    previous: Option<&[Place]>,
    test: &mut dyn FnMut(&[Place]) -> bool,
) -> Vec<Place> {
    let places: Vec<Place> = (0..layers.len())
        .map(|index| match is_hidden(layers, index) {
            true => Place::Hidden,
            false => Place::Composed,
        })
        .collect();
    if let Some(previous) = previous {
        let holds = |(index, place): (usize, &Place)| match *place {
            Place::Plane(plane) => {
                places[index] == Place::Composed
                    && options(layers, previous, index) >> plane & 1 == 1
            }
            other => other == places[index],
        };
        if previous.iter().enumerate().all(holds) && (previous == places || test(previous)) {
            return previous.to_vec();
        }
    }
    let mut search = Search {
        layers,
        test,
        tests_left: MAX_TESTS,
        best: (0, places.clone()),
        places,
    };
    search.descend(layers.len(), 0);
    search.best.1
}

/// A bit for each plane that the layer at `index` may have, given the places of the layers above.
fn options(layers: &[Candidate], places: &[Place], index: usize) -> u64 {
    let layer = &layers[index];
    let mut options = if layer.gain > 0 { layer.planes } else { 0 };
    for (above, place) in layers.iter().zip(places).skip(index + 1) {
        match *place {
            // The composed picture lies under every overlay, so a plane would reverse their order.
            Place::Composed if above.area.overlaps(layer.area) => return 0,
            Place::Composed => options &= !1,
            Place::Plane(plane) => options &= (1 << plane) - 1,
            Place::Hidden => {}
        }
    }
    let is_lowest = places[..index].iter().all(|&place| place == Place::Hidden);
    options & !u64::from(!(is_lowest && layer.opaque))
}

struct Search<'a> {
    layers: &'a [Candidate],
    test: &'a mut dyn FnMut(&[Place]) -> bool,
    tests_left: u32,
    /// The places being tried. Layers that the search has not reached yet count as composed.
    places: Vec<Place>,
    /// The greatest gain so far, and its places.
    best: (u64, Vec<Place>),
}

impl Search<'_> {
    /// Tries places for the lowest `count` layers, from the top down. `gain` is the work that the
    /// layers above them have saved.
    fn descend(&mut self, count: usize, gain: u64) {
        if gain > self.best.0 {
            self.best = (gain, self.places.clone());
        }
        let open = (self.layers.iter().zip(&self.places)).take(count);
        let open = open.filter(|(layer, place)| **place == Place::Composed && layer.planes != 0);
        let most = gain + open.map(|(layer, _)| layer.gain).sum::<u64>();
        if most <= self.best.0 || self.tests_left == 0 {
            return;
        }
        let index = count - 1;
        if self.places[index] == Place::Composed {
            let options = options(self.layers, &self.places, index);
            let planes = [0].into_iter().chain((1..u64::BITS as usize).rev());
            for plane in planes
                .filter(|plane| options >> plane & 1 == 1)
                .take(MAX_TRIES)
            {
                if most <= self.best.0 || self.tests_left == 0 {
                    break;
                }
                self.tests_left -= 1;
                self.places[index] = Place::Plane(plane);
                if (self.test)(&self.places) {
                    self.descend(index, gain + self.layers[index].gain);
                }
            }
            self.places[index] = Place::Composed;
        }
        self.descend(index, gain);
    }
}

#[cfg(test)]
mod tests {
    use super::Place::{Composed, Hidden, Plane};
    use super::*;

    fn layer(x: i32, width: i32, opaque: bool, gain: u64, planes: u64) -> Candidate {
        let area = Rect::new(x, 0, width, 10);
        Candidate {
            area,
            opaque,
            gain,
            planes,
        }
    }

    #[test]
    fn a_film_that_covers_the_window_takes_its_plane() {
        let layers = [
            layer(0, 100, true, 0, 0b11),
            layer(0, 100, true, 400, 0b11),
            layer(0, 50, false, 50, 0b11),
        ];
        let plan = assign(&layers, None, &mut |_| true);
        assert_eq!(plan, [Hidden, Plane(0), Plane(1)]);
    }

    #[test]
    fn the_only_overlay_goes_to_the_dearest_layer_that_nothing_composed_lies_over() {
        let mut layers = [
            layer(0, 100, true, 0, 0b11),
            layer(0, 60, true, 240, 0b10),
            layer(70, 20, false, 20, 0b10),
        ];
        let plan = assign(&layers, None, &mut |_| true);
        assert_eq!(plan, [Composed, Plane(1), Composed]);
        layers[2].area.x = 50;
        let plan = assign(&layers, Some(&plan), &mut |_| true);
        assert_eq!(plan, [Composed, Composed, Plane(1)]);
    }

    #[test]
    fn a_plan_that_still_holds_costs_one_test_and_a_stubborn_card_a_bounded_number() {
        let layers: Vec<_> = (0..16).map(|i| layer(i * 9, 9, false, 9, !0)).collect();
        let mut tests = 0;
        let mut at_most_three = |plan: &[Place]| {
            tests += 1;
            plan.iter().filter(|place| **place != Composed).count() <= 3
        };
        let plan = assign(&layers, None, &mut at_most_three);
        assert_eq!(plan.iter().filter(|place| **place != Composed).count(), 3);
        assert_eq!(assign(&layers, Some(&plan), &mut at_most_three), plan);
        assert_eq!(tests, MAX_TESTS + 1);
    }
}
