//! `scanout calibrate`: asks for four touches, and works out the matrix that corrects them.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use scanout::{Display, Event, InputEvent, Rotation, TouchPhase, Window};

/// A position on the screen, from (0, 0) at its top left to (1, 1).
type Point = [f64; 2];

const TARGETS: [Point; 4] = [
    [0.125, 0.125],
    [0.875, 0.125],
    [0.875, 0.875],
    [0.125, 0.875],
];
const PATIENCE: Duration = Duration::from_secs(60);
/// How far a corrected touch may lie from its cross, as a fraction of the screen.
const TOLERANCE: f64 = 0.03;
const ARM_PIXELS: u32 = 16;

fn draw_cross(window: &mut Window, target: Point) -> scanout::Result<()> {
    window.draw(|frame| {
        let size = frame.size();
        let [left, top] = [(target[0], size.width), (target[1], size.height)]
            .map(|(at, side)| (at * f64::from(side)) as u32);
        for (y, row) in (0_u32..).zip(frame.rows::<u32>()) {
            for (x, pixel) in (0_u32..).zip(row) {
                let (across, down) = (x.abs_diff(left), y.abs_diff(top));
                let is_on_cross = across.min(down) <= 1 && across.max(down) <= ARM_PIXELS;
                *pixel = if is_on_cross { 0x00ff_ffff } else { 0 };
            }
        }
    })
}

/// Waits for a touch to end, and returns the median of its positions. A resistive panel's first and
/// last positions are often wild.
fn read_touch(display: &Display, window: &Window) -> Result<Point> {
    let (deadline, mut seen) = (Instant::now() + PATIENCE, Vec::<Point>::new());
    while let Some(event) =
        display.wait_event(Some(deadline.saturating_duration_since(Instant::now())))
    {
        let Event::Input {
            event: InputEvent::Touch(touch),
            ..
        } = event
        else {
            continue;
        };
        let size = window.size();
        match touch.phase {
            TouchPhase::Down | TouchPhase::Moved => seen.push([
                touch.x / f64::from(size.width),
                touch.y / f64::from(size.height),
            ]),
            TouchPhase::Up if !seen.is_empty() => {
                return Ok([0, 1].map(|axis| {
                    seen.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
                    seen[seen.len() / 2][axis]
                }));
            }
            _ => seen.clear(),
        }
    }
    bail!(
        "no touch came within {PATIENCE:?}; SCANOUT_LOG=info names the devices that could not be opened"
    )
}

/// The affine map that takes `touches` nearest to the targets, by least squares.
fn fit(touches: [Point; 4]) -> Result<[f64; 6]> {
    let mean =
        |points: &[Point; 4], axis: usize| points.iter().map(|it| it[axis]).sum::<f64>() / 4.0;
    let covariance = |points: &[Point; 4], axis: usize, touch_axis: usize| -> f64 {
        let pairs = points.iter().zip(&touches);
        pairs
            .map(|(it, touch)| {
                (it[axis] - mean(points, axis)) * (touch[touch_axis] - mean(&touches, touch_axis))
            })
            .sum()
    };
    let [xx, xy, yy] = [(0, 0), (0, 1), (1, 1)].map(|(a, b)| covariance(&touches, a, b));
    let rows = [0, 1].map(|axis| {
        let [with_x, with_y] = [0, 1].map(|touch_axis| covariance(&TARGETS, axis, touch_axis));
        let [a, b] = [with_x * yy - with_y * xy, with_y * xx - with_x * xy]
            .map(|it| it / (xx * yy - xy * xy));
        [
            a,
            b,
            mean(&TARGETS, axis) - a * mean(&touches, 0) - b * mean(&touches, 1),
        ]
    });
    let lands = |([x, y], target): (Point, Point)| {
        (rows.iter().zip(target))
            .all(|([a, b, c], wanted)| (a * x + b * y + c - wanted).abs() <= TOLERANCE)
    };
    ensure!(
        touches.into_iter().zip(TARGETS).all(lands),
        "the four touches do not agree; touch the middle of each cross once"
    );
    let [[a, b, c], [d, e, f]] = rows;
    Ok([a, b, c, d, e, f])
}

pub fn run(out: &mut impl Write) -> Result<()> {
    // The matrix applies to the bare panel, before any rotation, scaling or margins.
    let builder = Display::builder()
        .calibration("off")
        .rotate(Rotation::Upright);
    let display = builder.size("screen").margin("0").open()?;
    let (mut window, mut touches) = (display.create_window()?, [[0.0; 2]; 4]);
    for (touch, target) in touches.iter_mut().zip(TARGETS) {
        draw_cross(&mut window, target)?;
        *touch = read_touch(&display, &window)?;
    }
    let numbers = fit(touches)?.map(|it| format!("{it:.4}"));
    Ok(writeln!(
        out,
        "SCANOUT_CALIBRATION=\"{}\"",
        numbers.join(" ")
    )?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swapped_and_shrunk_panel_is_corrected_and_stray_touches_are_refused() {
        let matrix = fit(TARGETS.map(|[x, y]| [0.9 - 0.8 * y, 0.25 + 0.5 * x])).unwrap();
        let right = [0.0, 2.0, -0.5, -1.25, 0.0, 1.125];
        assert!(
            matrix.iter().zip(right).all(|(a, b)| (a - b).abs() < 1e-9),
            "{matrix:?}"
        );
        assert!(fit([[0.5; 2]; 4]).is_err());
        assert!(fit([TARGETS[0], TARGETS[1], [0.5; 2], TARGETS[3]]).is_err());
    }
}
