//! Pbuffers and images as textures.

use scanout::{Format, Rect, Size};

use crate::{Canvas, GREEN, Painter, Stage, YELLOW, fill};

const SIZE: Size = Size::new(67, 41);

/// A pbuffer's picture becomes a texture, whose first row is the picture's bottom row.
pub fn a_pbuffer_becomes_a_texture(stage: &Stage) {
    for format in [Format::Xrgb8888, Format::Argb8888, Format::Rgb565] {
        let config = stage.driver.choose_config(format, 0, 0, 0).unwrap();
        let [mut source, target] = [(); 2].map(|()| stage.driver.pbuffer(&config, SIZE).unwrap());
        let mut canvas = Canvas::lopsided(SIZE);
        source.write(&canvas.image()).unwrap();
        let context = stage.driver.context(&config).build().unwrap();
        context.make_current(&source).unwrap();
        let gl = Painter::new(&stage.driver);
        canvas.add(Rect::new(9, 20, 5, 6), YELLOW);
        gl.fill(SIZE, Rect::new(9, 20, 5, 6), YELLOW);

        context.make_current(&target).unwrap();
        gl.new_texture();
        source.bind_texture().unwrap();
        gl.show_texture(SIZE);
        canvas.assert_is(&source.read().unwrap());
        for (area, _) in &mut canvas.layers {
            area.y = SIZE.height as i32 - area.y - area.height;
        }
        canvas.assert_is(&target.read().unwrap());
    }
}

/// Only the areas that are reported as changed reach the texture, and they do so before the next
/// draw.
pub fn a_pixmap_sends_only_what_changed(stage: &Stage) {
    let config = stage
        .driver
        .choose_config(Format::Argb8888, 0, 0, 0)
        .unwrap();
    let target = stage.driver.pbuffer(&config, SIZE).unwrap();
    let context = stage.driver.context(&config).build().unwrap();
    context.make_current(&target).unwrap();
    let gl = Painter::new(&stage.driver);
    let mut canvas = Canvas::lopsided(SIZE);
    let mut pixmap = stage.driver.pixmap(canvas.image()).unwrap();
    gl.new_texture();
    pixmap.bind_texture().unwrap();
    gl.show_texture(SIZE);
    let shown = target.read().unwrap();
    canvas.assert_is(&shown);
    assert!(
        shown.bytes().chunks(4).all(|pixel| pixel[3] == 255),
        "XRGB must sample as opaque"
    );

    let (told, untold) = (Rect::new(60, 3, 100, 9), Rect::new(2, 30, 8, 8));
    let ignored = [
        Rect::new(i32::MAX, 0, i32::MAX, 1),
        Rect::new(5, 35, -3, -3),
    ];
    let update = pixmap.update(&[told, ignored[0], ignored[1]], |image| {
        fill(image, told, YELLOW);
        fill(image, untold, GREEN);
    });
    update.unwrap();
    context.make_current(&target).unwrap();
    gl.show_texture(SIZE);
    canvas.add(told, YELLOW);
    canvas.assert_is(&target.read().unwrap());
}
