//! A window's frames, with a change of screen in each gap between the lock, the unlock and the swap.

use scanout::headless::Headless;
use scanout::{Display, Event};
use slint::ComponentHandle;
use slint::platform::Platform;

use super::*;

const OUTPUT: &str = "HEADLESS-1";
const SCALES: [f32; 4] = [1.0, 1.2, 1.1, 0.7];

slint::slint! {
    export component Page inherits Window {
        in property <color> corner;
        background: #102040;
        Rectangle { x: root.width - 8phx; y: root.height - 8phx; width: 8phx; height: 8phx; background: corner; }
    }
}

/// Gives each new window the next of [`SCALES`].
struct Windows(Stack, Cell<usize>);

impl Platform for Windows {
    fn create_window_adapter(&self) -> Result<Rc<dyn WindowAdapter>, PlatformError> {
        let scale = SCALES[self.1.replace(self.1.get() + 1)];
        Ok(Adapter::new(self.0.clone(), Size::new(40, 30), scale))
    }
}

/// Resizes the screen, replugs it or replaces its card, or more often does nothing.
fn disrupt(card: &Headless, size: &mut Size, random: &mut fastrand::Rng) {
    match random.u32(0..12) {
        0 => {
            card.remove_card();
            card.insert_card();
        }
        kind @ (1 | 2) => {
            (kind == 1).then(|| card.unplug(OUTPUT));
            *size = Size::new(random.u32(16..130), random.u32(16..130));
            card.plug(OUTPUT, *size);
        }
        _ => {}
    }
}

#[test]
fn every_frame_fills_its_screen_at_any_scale_whatever_happened_before_it() {
    let (mut random, mut size) = (fastrand::Rng::with_seed(64), Size::new(40, 30));
    let (card, stack) = (Headless::builder().screen(size).build(), Stack::default());
    let display = Display::builder().headless(&card).open().unwrap();
    let mut screen = display.create_window().unwrap();
    slint::platform::set_platform(Box::new(Windows(stack.clone(), Cell::new(0)))).unwrap();
    for scale in SCALES {
        let page = Page::new().unwrap();
        page.show().unwrap();
        for round in 0..20 {
            page.set_corner(slint::Color::from_rgb_u8(255, round, 0));
            // Draw a frame with disruptions, and then a frame without.
            for is_calm in [false, true] {
                let mut gap = || (!is_calm).then(|| disrupt(&card, &mut size, &mut random));
                gap();
                let mut frame = screen.lock().unwrap();
                gap();
                stack.top().unwrap().draw(&mut frame);
                gap();
                if frame.unlock().is_ok() {
                    gap();
                    screen.swap().unwrap();
                }
                // A resize shows in the frame's size, but only an event reports lost contents.
                let events = std::iter::from_fn(|| display.next_event());
                if events
                    .filter(|it| matches!(it, Event::ContentsLost { .. }))
                    .count()
                    > 0
                {
                    stack.top().unwrap().expose();
                }
            }
            screen.finish().unwrap();
            let (shown, Size { width, height }) = (card.screen(OUTPUT).unwrap(), size);
            assert_eq!(shown.size(), size);
            for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
                // Rounding decides the square's inner edges.
                let wanted = match (width - x).max(height - y) {
                    ..8 => [255, round, 0],
                    8..10 => continue,
                    _ => [0x10, 0x20, 0x40],
                };
                assert_eq!(
                    shown.rgb(x, y),
                    wanted,
                    "{x},{y} of {size} at scale {scale}"
                );
            }
        }
    }
}
