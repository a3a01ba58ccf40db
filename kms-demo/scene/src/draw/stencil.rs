//! Anti-aliased coverage masks, rasterised by tiny-skia.

use scanout::Rect;
use tiny_skia::{FillRule, LineCap, LineJoin, Mask, Path, PathBuilder, Stroke, Transform};

/// How much of each pixel a shape covers. The default covers nothing.
#[derive(Default, PartialEq, Eq)]
pub struct Stencil {
    bounds: Rect,
    coverage: Vec<u8>,
}

impl Stencil {
    /// The inside of `path`.
    pub fn filled(path: Option<Path>) -> Self {
        let rasterise = |path: Path| {
            let bounds = path.bounds().round_out()?;
            let mut mask = Mask::new(bounds.width(), bounds.height())?;
            let to_corner = Transform::from_translate(-bounds.x() as f32, -bounds.y() as f32);
            mask.fill_path(&path, FillRule::Winding, true, to_corner);
            Some(Self {
                bounds: Rect::new(
                    bounds.x(),
                    bounds.y(),
                    bounds.width() as i32,
                    bounds.height() as i32,
                ),
                coverage: mask.take(),
            })
        };
        path.and_then(rasterise).unwrap_or_default()
    }

    /// The outline of `path`, drawn with a round pen.
    pub fn stroked(path: Option<Path>, width: f32) -> Self {
        let pen = Stroke {
            width,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        Self::filled(path.and_then(|path| path.stroke(&pen, 1.0)))
    }

    /// Straight lines from each point to the next, drawn with a round pen.
    pub fn line(points: &[(f32, f32)], width: f32) -> Self {
        let mut path = PathBuilder::new();
        for &(x, y) in points {
            if path.is_empty() {
                path.move_to(x, y);
            }
            path.line_to(x, y);
        }
        Self::stroked(path.finish(), width)
    }

    /// A disc around the origin.
    pub(super) fn disc(radius: f32) -> Self {
        Self::filled(PathBuilder::from_circle(0.0, 0.0, radius))
    }

    /// The stencil's bounding box when its origin is at `(x, y)`.
    pub fn area(&self, (x, y): (i32, i32)) -> Rect {
        Rect {
            x: self.bounds.x + x,
            y: self.bounds.y + y,
            ..self.bounds
        }
    }

    /// The coverage of row `y` of the stencil, from 0 to 255.
    pub fn row(&self, y: usize) -> &[u8] {
        let width = self.bounds.width as usize;
        &self.coverage[y * width..][..width]
    }
}
