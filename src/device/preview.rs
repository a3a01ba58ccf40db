//! Blends planes in software as a card would, for screenshots of other programs and for the headless
//! device.

use super::commit::PlaneSetup;
use crate::pixel::{
    self, Format, Image, MemoryKind, Planar, Projection, Rect, Scratch, Sheet, Size,
};
use crate::sys::workers::Workers;

/// A plane, with a copy of its framebuffer in RGB.
pub(super) struct Preview {
    pub setup: PlaneSetup,
    pub image: Image,
}

impl Preview {
    /// `None` if memory runs out.
    pub(super) fn new(setup: PlaneSetup, framebuffer: Planar<'_>, size: Size) -> Option<Self> {
        let mut image = Image::new(size, setup.format.rgb().unwrap_or(Format::Xrgb8888))?;
        framebuffer.convert(
            &mut image.pixels_mut(),
            size.rect(),
            &mut Workers::default(),
        );
        Some(Self { setup, image })
    }
}

/// Rounds a plane's source rectangle outwards to whole pixels. Returns those pixels, and the
/// rectangle of the screen that they would be scaled to.
fn whole_pixels(setup: &PlaneSetup) -> (Rect, Rect) {
    let shown = setup.transform.apply(setup.destination.size());
    let axis = |start: u32, length: u32, shown: u32| {
        let (start, length) = (
            f64::from(start) / 65536.0,
            f64::from(length.max(1)) / 65536.0,
        );
        let (first, end) = (start.floor(), (start + length).ceil());
        let place = |at: f64| ((at - start) * f64::from(shown) / length).round() as i32;
        [
            first as i32,
            (end - first) as i32,
            place(first),
            place(end) - place(first),
        ]
    };
    let [x, y, width, height] = setup.source.0;
    let (across, down) = (axis(x, width, shown.width), axis(y, height, shown.height));
    let rect = |at: usize| Rect::new(across[at], down[at], across[at + 1], down[at + 1]);
    let picture = setup.transform.apply_to_rect(rect(2), shown);
    (
        rect(0),
        picture.moved(setup.destination.x, setup.destination.y),
    )
}

/// Blends `planes`, lowest first. The lowest plane lies over black.
pub(super) fn compose(planes: &[Preview], screen: Size) -> Option<Image> {
    let sheets = planes.iter().filter_map(|Preview { setup, image }| {
        let (crop, picture) = whole_pixels(setup);
        let crop = crop.intersect(image.size().rect());
        let projection = Projection::onto(crop.size(), screen, setup.transform, picture);
        let sheet = Sheet::new(image.pixels(), crop, projection, setup.destination);
        let blended = setup.format.has_alpha() || setup.opacity < u8::MAX;
        (!crop.is_empty()).then(|| match blended {
            true => sheet.blended(setup.opacity),
            false => sheet,
        })
    });
    let mut picture = Image::new(screen, Format::Xrgb8888)?;
    let (dst, scratch) = (&mut picture.pixels_mut(), &mut Scratch::default());
    pixel::compose(
        sheets,
        dst,
        screen.rect(),
        MemoryKind::Cached,
        scratch,
        &mut Workers::default(),
    );
    Some(picture)
}
