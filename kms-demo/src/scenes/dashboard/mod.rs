//! A station's departures board, with a clock and a ticker.

mod board;
mod ticker;
mod timetable;

use jiff::civil::{DateTime, date};
use kms_scene::{
    Moment, Scene,
    draw::{Canvas, Sketch},
    theme::Scale,
};
use scanout::{Rect, Size};

use self::{board::Board, ticker::Ticker};

#[derive(Default)]
pub struct Dashboard {
    shown: Option<Shown>,
}

/// What the window shows now. The next frame's sketches are compared with these to find the damage.
struct Shown {
    board: Board,
    backdrop: Sketch,
    ticker: Ticker,
    clock: Sketch,
    rows: Vec<Sketch>,
    second: Option<i64>,
}

impl Shown {
    fn new(size: Size) -> Self {
        let board = Board::new(size);
        let band = Rect {
            x: board.label_width,
            width: board.footer.width - board.label_width,
            ..board.footer
        };
        Self {
            backdrop: board.backdrop(),
            ticker: Ticker::new(Scale::of(size), band),
            clock: Sketch::default(),
            rows: board.rows.iter().map(|_| Sketch::default()).collect(),
            second: None,
            board,
        }
    }

    fn set_time(&mut self, time: DateTime, damage: &mut Vec<Rect>) {
        let second = time.duration_since(date(1900, 1, 1).into()).as_secs();
        let before = self.second.replace(second);
        if before != Some(second) {
            damage.push(self.clock.replace(self.board.clock(time)));
        }
        if before.map(|before| before / 60) != Some(second / 60) {
            let trains = self
                .board
                .rows
                .iter()
                .zip(timetable::departures(second / 60));
            for (row, (&area, train)) in self.rows.iter_mut().zip(trains) {
                damage.push(row.replace(self.board.row(area, &train)));
            }
        }
    }
}

impl Scene for Dashboard {
    fn restart(&mut self, size: Size) {
        self.shown = Some(Shown::new(size));
    }

    fn will_repaint(&self) -> Rect {
        (self.shown.as_ref()).map_or_else(Rect::default, |shown| shown.ticker.area)
    }

    fn draw(&mut self, canvas: &mut Canvas, now: &Moment, damage: &mut Vec<Rect>) {
        let Some(shown) = &mut self.shown else { return };
        let first = shown.second.is_none();
        shown.set_time(now.time, damage);
        if first {
            *damage = vec![canvas.size().rect()];
        }
        damage.retain(|area| !area.is_empty());
        for &area in damage.iter() {
            for sketch in [&shown.backdrop, &shown.clock]
                .into_iter()
                .chain(&shown.rows)
            {
                sketch.paint(&mut canvas.clipped(area));
            }
        }
        shown.ticker.paint(canvas, now.tick);
        damage.push(shown.ticker.area);
    }
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;

    use super::*;
    use kms_scene::checks::{Paper, SIZES, moment};

    #[test]
    fn drawing_changes_equals_drawing_everything() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in SIZES {
            let mut paper = Paper::new(Dashboard::default(), size);
            let mut now = moment();
            // Step over midnight and the new year, and also backwards, as when the clock is set.
            for seconds in [0, 0, 1, 1, 9, 50, 60, 240, -3600, 86_400 * 200] {
                now.time += SignedDuration::from_secs(seconds);
                now.tick += random.u64(1..4000);
                paper.draw(&now);
                let mut fresh = Paper::new(Dashboard::default(), size);
                fresh.draw(&now);
                assert!(paper.pixels == fresh.pixels, "{size} at {}", now.time);
            }
        }
    }

    #[test]
    fn a_second_damages_only_the_ticker_and_a_digit() {
        let mut paper = Paper::new(Dashboard::default(), Size::new(1920, 1080));
        let mut now = moment();
        now.time -= SignedDuration::from_secs(5);
        paper.draw(&now);
        now.tick += 1;
        let ticker = paper.draw(&now);
        assert!(ticker < 1920 * 1080 / 30, "{ticker}");
        now.time += SignedDuration::from_secs(1);
        let digit = paper.draw(&now) - ticker;
        assert!((1..50 * 50).contains(&digit), "{digit}");
    }

    #[test]
    fn trains_stay_listed_until_they_leave() {
        use timetable::{Status, departures};
        for now in 0..1440 {
            let trains: Vec<_> = departures(now).take(8).collect();
            assert!(trains.is_sorted_by_key(|train| train.minute));
            for train in trains {
                let leaves = if let Status::Delayed(minute) = train.status {
                    minute
                } else {
                    train.minute
                };
                assert!(leaves >= now || train.status == Status::Boarding);
                assert!(
                    departures(leaves)
                        .take(8)
                        .any(|later| later.minute == train.minute)
                );
            }
        }
    }
}
