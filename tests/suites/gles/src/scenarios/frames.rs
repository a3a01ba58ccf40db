//! What reaches the screen.

use scanout::{Error, Format, Rect};

use crate::{BLACK, BLUE, Canvas, GREEN, RED, Stage, YELLOW, picture_of};

/// Every format is shown upright and in its colours.
pub fn each_format_is_shown(stage: &Stage) {
    for (format, colour) in [
        (Format::Xrgb8888, RED),
        (Format::Argb8888, GREEN),
        (Format::Rgb565, YELLOW),
    ] {
        let config = stage.driver.choose_config(format, 16, 8, 0).unwrap();
        let mut scene = stage.scene_with(config, false);
        let mut canvas = Canvas::lopsided(Stage::SMALL);
        canvas.add(Rect::new(301, 201, 33, 45), colour);
        scene.show(&canvas);
        stage.shows(&canvas);
        canvas.assert_is(&scene.surface.window().screenshot().unwrap());
    }
}

/// A program that draws a little each frame sees all of it in every frame.
pub fn a_preserved_window_keeps_earlier_drawing(stage: &Stage) {
    let mut scene = stage.scene(true);
    let mut canvas = Canvas::lopsided(Stage::SMALL);
    assert_eq!(scene.surface.age().unwrap(), 0);
    scene.show(&canvas);
    for frame in 0..7 {
        assert_eq!(scene.surface.age().unwrap(), 1);
        let stroke = Rect::new(20 + frame * 80, 200 + frame * 11, 50, 30);
        canvas.add(stroke, YELLOW);
        scene.gl.fill(canvas.size, stroke, YELLOW);
        match frame {
            0 | 1 => scene.surface.swap().unwrap(),
            _ => scene.surface.swap_with_damage(&[stroke]).unwrap(),
        }
        stage.shows(&canvas);
    }
}

/// Draws `frames` frames as a toolkit does, repairing only what the buffer's age says is stale.
/// `before` runs ahead of each frame. Returns the frames' ages.
pub fn repair_by_age(
    stage: &Stage,
    frames: usize,
    mut before: impl FnMut(usize, &mut crate::Scene),
) -> Vec<u32> {
    let mut random = fastrand::Rng::with_seed(5);
    let mut scene = stage.scene(false);
    let mut canvas = Canvas::lopsided(Stage::SMALL);
    let (mut history, mut ages) = (Vec::new(), Vec::new());
    for frame in 0..frames {
        before(frame, &mut scene);
        let damage: Vec<_> = (0..random.usize(0..4))
            .map(|_| {
                Rect::new(
                    random.i32(-20..640),
                    random.i32(-20..480),
                    random.i32(1..200),
                    random.i32(1..200),
                )
            })
            .collect();
        for area in &damage {
            canvas.add(*area, [random.u8(..), random.u8(..), random.u8(..)]);
        }
        history.push(damage.clone());
        let age = scene.surface.age().unwrap();
        ages.push(age);
        if age == 0 {
            scene.gl.paint(&canvas);
        }
        for area in history.iter().rev().take(age as usize).flatten() {
            scene.gl.repaint(&canvas, *area);
        }
        scene.surface.swap_with_damage(&damage).unwrap();
        if frame % 3 == 2 {
            canvas.assert_is(&scene.surface.window().screenshot().unwrap());
        }
    }
    stage.shows(&canvas);
    ages
}

/// The buffer age matches the contents. It also reveals the way to the screen, since a copied
/// window has only one back buffer.
pub fn buffer_age_is_true(stage: &Stage) {
    let ages = repair_by_age(stage, 12, |_, _| ());
    assert_eq!(ages[0], 0);
    let settled = if stage.driver.uses_gbm() {
        2..=4
    } else {
        1..=1
    };
    assert!(
        ages[6..].iter().all(|age| settled.contains(age)),
        "{ages:?}"
    );
}

/// The next frame has the new size and age 0, and what overlaps is kept.
pub fn a_window_follows_the_mode(stage: &Stage) {
    for preserved in [false, true] {
        let mut scene = stage.scene(preserved);
        let mut canvas = Canvas::lopsided(Stage::SMALL);
        scene.show(&canvas);

        // The mode changes under a frame that is being drawn.
        canvas.add(Rect::new(100, 300, 40, 40), YELLOW);
        scene.gl.paint(&canvas);
        stage.set_size(Stage::LARGE);
        scene
            .surface
            .swap_with_damage(&[Rect::new(100, 300, 40, 40)])
            .unwrap();
        canvas.size = Stage::LARGE;
        stage.shows(&canvas);
        assert_eq!(
            (scene.surface.size(), scene.surface.age().unwrap()),
            (Stage::LARGE, 0)
        );
        let mut canvas = Canvas::lopsided(Stage::LARGE);
        scene.show(&canvas);
        stage.shows(&canvas);

        // The mode changes between frames.
        stage.set_size(Stage::SMALL);
        assert_eq!(
            (scene.surface.size(), scene.surface.age().unwrap()),
            (Stage::SMALL, 0)
        );
        canvas.size = Stage::SMALL;
        if !preserved {
            scene.gl.paint(&canvas);
        }
        canvas.add(Rect::new(0, 470, 640, 10), GREEN);
        scene
            .gl
            .fill(canvas.size, Rect::new(0, 470, 640, 10), GREEN);
        scene.surface.swap().unwrap();
        stage.shows(&canvas);
    }
}

/// GL and the CPU each see what the other drew, within a frame and across swaps.
pub fn gl_and_locks_share_a_window(stage: &Stage) {
    let mut scene = stage.scene(true);
    let mut canvas = Canvas::lopsided(Stage::SMALL);
    scene.gl.paint(&canvas);
    for round in 0..4 {
        let by_cpu = Rect::new(50 + round * 100, 250, 31, 17);
        let expected = canvas.image();
        let drawn = scene.surface.with_lock(|frame| {
            assert_eq!(frame.age(), u32::from(round > 0));
            for y in 0..canvas.size.height {
                for (x, pixel) in (0..).zip(frame.row::<u32>(y)) {
                    assert_eq!(pixel.to_be_bytes()[1..], expected.rgb(x, y), "at {x},{y}");
                    if by_cpu.contains(x as i32, y as i32) {
                        *pixel = 0x12_3456;
                    }
                }
            }
        });
        drawn.unwrap();
        canvas.add(by_cpu, [0x12, 0x34, 0x56]);
        canvas.assert_is(&scene.surface.read().unwrap());

        let by_gl = Rect::new(by_cpu.x + 20, 260, 30, 30);
        canvas.add(by_gl, YELLOW);
        scene.gl.fill(canvas.size, by_gl, YELLOW);
        scene.surface.swap_with_damage(&[by_cpu, by_gl]).unwrap();
        stage.shows(&canvas);
    }
    drop(scene);
    let refused = stage.scene(false).surface.with_lock(|_| ());
    assert!(matches!(refused, Err(Error::Invalid(_))), "{refused:?}");
}

/// A multisampled window shows the blend of its samples, not just one sample.
pub fn multisampling_smooths_edges(stage: &Stage) {
    let config = stage
        .driver
        .choose_config(Format::Xrgb8888, 0, 0, 4)
        .unwrap();
    let mut scene = stage.scene_with(config, false);
    scene.gl.paint(&Canvas::plain(Stage::SMALL, BLACK));
    scene.gl.triangle(Stage::SMALL, "vec4(0.0, 0.0, 1.0, 1.0)");
    scene.surface.swap().unwrap();
    let shown = picture_of(&scene.surface.window().screenshot().unwrap());
    assert_eq!((shown.pixel(300, 240), shown.pixel(0, 0)), (BLUE, BLACK));
    let blended = shown
        .bytes()
        .iter()
        .filter(|value| (1..255).contains(*value))
        .count();
    assert!(
        blended > 500,
        "only {blended} pixels on the edges are blended"
    );
}

/// A GL layer shows where it is placed, by a plane or composed.
pub fn a_layer_is_drawn_over_its_window(stage: &Stage) {
    let mut scene = stage.scene(false);
    let mut canvas = Canvas::lopsided(Stage::SMALL);
    scene.show(&canvas);
    assert!(scene.surface.layer().is_none());
    let size = scanout::Size::new(100, 60);
    let layer = scene.surface.window().layer(size).preserved(false);
    let mut layer = layer.build_gl(&stage.driver, &scene.config).unwrap();
    let place = Rect::new(300, 200, 100, 60);
    layer.layer().unwrap().set_destination(place).unwrap();
    assert_eq!(layer.window().id(), scene.surface.window().id());
    scene.context.make_current(&layer).unwrap();
    for colour in [crate::RED, crate::YELLOW, crate::RED, crate::GREEN] {
        let mut own = Canvas::plain(size, colour);
        own.add(Rect::new(0, 0, 10, 10), crate::BLACK);
        scene.gl.paint(&own);
        layer.swap().unwrap();
    }
    canvas.add(place, crate::GREEN);
    canvas.add(Rect::new(300, 200, 10, 10), crate::BLACK);
    stage.shows(&canvas);
}
