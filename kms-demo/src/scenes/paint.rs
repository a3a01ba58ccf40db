//! Drawing with fingers or a mouse. The surface is preserved, so a frame adds only the new strokes.

use std::collections::{HashMap, VecDeque};

use kms_scene::{
    Moment, Progress, Scene,
    draw::{Align, Canvas, Colour, Sketch, Stencil, Style},
    theme::{AMBER, GREEN, MUTED, PAGE, PANEL, RAISED, RED, Scale, TEXT},
};
use scanout::{
    Button, Cursor, Event, Format, Image, InputEvent, KeyEvent, KeyState, Rect, Size, TouchPhase,
    Window,
};

/// The colours of the strokes, which are used in turn.
const INKS: [Colour; 6] = [AMBER, 0x4c_b5ff, RED, GREEN, 0xc0_8cff, TEXT];
/// How many dabs are kept, so that the picture can be drawn again on another screen.
const KEPT_DABS: usize = 20_000;
const LONGEST_NOTE: usize = 80;
const KEY_ESC: u32 = 1;
const KEY_BACKSPACE: u32 = 14;

type Point = (f32, f32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Pen {
    Finger(u32),
    Pointer,
}

/// A short piece of a stroke.
#[derive(Clone, Copy)]
struct Dab {
    from: Point,
    to: Point,
    colour: Colour,
}

#[derive(Default)]
pub struct Paint {
    size: Size,
    /// The last dab of each pen that is down.
    pens: HashMap<Pen, Dab>,
    strokes: usize,
    dabs: VecDeque<Dab>,
    /// How many of the newest dabs are not on the surface yet.
    unpainted: usize,
    /// The text that has been typed.
    note: String,
    has_cursor: bool,
    sheet_stale: bool,
    bar_stale: bool,
}

impl Paint {
    fn px(&self, points: i32) -> i32 {
        Scale::of(self.size).px(points)
    }

    fn bar(&self) -> Rect {
        Rect {
            height: self.px(68),
            ..self.size.rect()
        }
    }

    fn clear_button(&self) -> Rect {
        Rect::new(
            self.bar().width - self.px(132),
            self.px(12),
            self.px(112),
            self.px(44),
        )
    }

    fn clear(&mut self) {
        self.dabs.clear();
        self.note.clear();
        (self.sheet_stale, self.bar_stale) = (true, true);
    }

    /// Clamps a position to the window. An injected event may lie anywhere, and a dab to a distant
    /// point would need a huge stencil.
    fn on_surface(&self, x: f64, y: f64) -> Point {
        let limit = |value: f64, side: u32| value.max(0.0).min(side.into()) as f32;
        (limit(x, self.size.width), limit(y, self.size.height))
    }

    fn input(&mut self, event: &InputEvent) {
        match *event {
            InputEvent::Touch(touch) => match touch.phase {
                TouchPhase::Down => self.press(Pen::Finger(touch.id), touch.x, touch.y),
                TouchPhase::Moved => self.drag(Pen::Finger(touch.id), touch.x, touch.y),
                TouchPhase::Up | TouchPhase::Cancelled => {
                    self.pens.remove(&Pen::Finger(touch.id));
                }
            },
            InputEvent::Button {
                button: Button::LEFT,
                pressed: true,
                x,
                y,
            } => self.press(Pen::Pointer, x, y),
            InputEvent::Button {
                button: Button::LEFT,
                ..
            } => _ = self.pens.remove(&Pen::Pointer),
            InputEvent::PointerMoved { x, y } => self.drag(Pen::Pointer, x, y),
            InputEvent::DeviceAdded { ref name } => log::info!("listening to {name}"),
            InputEvent::Key(ref key) if key.state != KeyState::Released => self.type_key(key),
            _ => {}
        }
    }

    fn press(&mut self, pen: Pen, x: f64, y: f64) {
        if self.clear_button().contains(x as i32, y as i32) {
            return self.clear();
        }
        let at = self.on_surface(x, y);
        self.pens.insert(
            pen,
            Dab {
                from: at,
                to: at,
                colour: INKS[self.strokes % INKS.len()],
            },
        );
        self.strokes += 1;
        self.drag(pen, x, y);
    }

    fn drag(&mut self, pen: Pen, x: f64, y: f64) {
        let to = self.on_surface(x, y);
        let Some(dab) = self.pens.get_mut(&pen) else {
            return;
        };
        (dab.from, dab.to) = (dab.to, to);
        if self.dabs.len() == KEPT_DABS {
            self.dabs.pop_front();
        }
        self.dabs.push_back(*dab);
        self.unpainted += 1;
    }

    fn type_key(&mut self, key: &KeyEvent) {
        match key.code {
            KEY_ESC => self.clear(),
            KEY_BACKSPACE => _ = self.note.pop(),
            _ if self.note.chars().count() < LONGEST_NOTE => self.note.push_str(&key.text),
            _ => {}
        }
        self.bar_stale = true;
    }

    fn sketch_bar(&self) -> Sketch {
        let (scale, button) = (Scale::of(self.size), self.clear_button());
        let px = |points| scale.px(points);
        let mut sketch = Sketch::default();
        sketch.fill(self.bar(), PANEL);
        sketch.rounded(button, px(10), RAISED);
        let label = Style::bold(px(14), TEXT).aligned(Align::Centre);
        sketch.write("Clear", (button.x + button.width / 2, px(41)), label);
        let x = px(48) + sketch.write("Paint", (px(24), px(44)), Style::bold(px(20), TEXT));
        let (note, colour) = if self.note.is_empty() {
            ("Touch, click or type", MUTED)
        } else {
            (self.note.as_str(), AMBER)
        };
        sketch.write(
            note,
            (x, px(44)),
            Style::regular(px(15), colour).within(button.x - x - px(12)),
        );
        sketch
    }
}

/// A white ring with a dark edge, which shows on any ink and leaves its centre clear.
/// Each pixel is opaque or clear, so every cursor plane shows it alike.
fn ring_cursor(radius: i32) -> scanout::Result<Cursor> {
    let centre = radius + 4;
    let size = Size::new(2 * centre as u32, 2 * centre as u32);
    let ring = |width| {
        let mut levels = vec![0; (size.width * size.height) as usize];
        let stencil = Stencil::stroked(
            tiny_skia::PathBuilder::from_circle(0.0, 0.0, radius as f32),
            width,
        );
        Canvas::new(&mut levels, size).stamp(&stencil, (centre, centre), 0xff);
        levels.into_iter().map(|level| level as u8)
    };
    let bytes = ring(2.5).zip(ring(5.5)).flat_map(|(white, alpha)| {
        if alpha < 128 {
            [0; 4]
        } else {
            [white, white, white, 255]
        }
    });
    let image = Image::from_bytes(bytes.collect(), size, Format::Argb8888)
        .expect("four bytes for each pixel");
    Cursor::new(image, (centre, centre))
}

impl Scene for Paint {
    fn handle(&mut self, event: &Event, window: &mut Window) -> scanout::Result<()> {
        let Event::Input { event, .. } = event else {
            return Ok(());
        };
        self.input(event);
        if matches!(event, InputEvent::PointerMoved { .. })
            && !std::mem::replace(&mut self.has_cursor, true)
        {
            window.set_cursor(Some(&ring_cursor(self.px(12).clamp(8, 28))?.for_mouse()));
        }
        Ok(())
    }

    fn restart(&mut self, size: Size) {
        (self.size, self.sheet_stale, self.bar_stale) = (size, true, true);
    }

    fn advance(&mut self, _: std::time::Duration) -> Progress {
        if self.sheet_stale || self.bar_stale || self.unpainted > 0 {
            Progress::Changed
        } else {
            Progress::Still
        }
    }

    fn draw(&mut self, canvas: &mut Canvas, _: &Moment, damage: &mut Vec<Rect>) {
        let bar = self.bar();
        if std::mem::take(&mut self.bar_stale) {
            self.sketch_bar().paint(&mut canvas.clipped(bar));
            damage.push(bar);
        }
        let sheet = Rect {
            y: bar.height,
            height: self.size.height as i32 - bar.height,
            ..bar
        };
        let canvas = &mut canvas.clipped(sheet);
        if std::mem::take(&mut self.sheet_stale) {
            canvas.fill(sheet, PAGE);
            damage.push(sheet);
            self.unpainted = self.dabs.len();
        }
        for dab in self
            .dabs
            .range(self.dabs.len().saturating_sub(self.unpainted)..)
        {
            let stencil = Stencil::line(&[dab.from, dab.to], self.px(12) as f32);
            canvas.stamp(&stencil, (0, 0), dab.colour);
            damage.push(stencil.area((0, 0)));
        }
        self.unpainted = 0;
    }
}

#[cfg(test)]
mod tests {
    use scanout::TouchEvent;

    use super::*;
    use kms_scene::checks::{Paper, SIZES, moment};

    fn touch(paper: &mut Paper<Paint>, id: u32, phase: TouchPhase, x: f64, y: f64) {
        paper
            .scene
            .input(&InputEvent::Touch(TouchEvent::new(id, phase, x, y)));
    }

    #[test]
    fn each_finger_draws_its_own_line_until_it_lifts() {
        let mut paper = Paper::new(Paint::default(), Size::new(640, 480));
        paper.draw(&moment());
        touch(&mut paper, 0, TouchPhase::Down, 100.0, 100.0);
        touch(&mut paper, 1, TouchPhase::Down, 100.0, 300.0);
        touch(&mut paper, 0, TouchPhase::Moved, 200.0, 100.0);
        touch(&mut paper, 1, TouchPhase::Moved, 200.0, 300.0);
        touch(&mut paper, 0, TouchPhase::Cancelled, 200.0, 100.0);
        touch(&mut paper, 0, TouchPhase::Moved, 300.0, 100.0);
        assert!(paper.draw(&moment()) < 3000);
        let seen = [(150, 100), (150, 300), (150, 200), (250, 100)].map(|(x, y)| paper.pixel(x, y));
        assert_eq!(seen, [INKS[0], INKS[1], PAGE, PAGE]);
        assert_eq!(paper.scene.advance(moment().elapsed), Progress::Still);

        touch(&mut paper, 0, TouchPhase::Down, 600.0, 20.0);
        paper.draw(&moment());
        assert_eq!(paper.pixel(150, 100), PAGE, "Clear");
    }

    #[test]
    fn drawing_changes_equals_drawing_everything() {
        let mut random = fastrand::Rng::with_seed(4);
        for size in SIZES {
            let mut paper = Paper::new(Paint::default(), size);
            for round in 0..8 {
                let (x, y) = (random.f64() * 700.0 - 50.0, random.f64() * 700.0 - 50.0);
                touch(
                    &mut paper,
                    round % 2,
                    if round < 2 {
                        TouchPhase::Down
                    } else {
                        TouchPhase::Moved
                    },
                    x,
                    y,
                );
                paper.scene.input(&InputEvent::Key(
                    KeyEvent::new(40, KeyState::Pressed).with_text("Äg"),
                ));
                paper.draw(&moment());
            }
            touch(&mut paper, 0, TouchPhase::Moved, f64::NAN, 1e30);
            paper.draw(&moment());
            let mut again = Paper::new(paper.scene, size);
            again.draw(&moment());
            assert!(paper.pixels == again.pixels, "{size}");
        }
    }
}
