//! A square that goes where the screen is touched or clicked. Between events the program sleeps.
//!
//! It ends after five seconds with no event. Input needs `--features input`.

use std::time::Duration;

use scanout::{Display, Event, Frame, InputEvent, Rect, Window};

const BACKGROUND: u32 = 0x10_2040;
const SQUARE: u32 = 0xff_c233;

fn fill(frame: &mut Frame, area: Rect, colour: u32) {
    let area = area.intersect(frame.size().rect());
    for y in area.y..area.y + area.height {
        frame.row::<u32>(y as u32)[area.x as usize..][..area.width as usize].fill(colour);
    }
    frame.add_damage(area);
}

/// Erases `old`, or everything if the contents are gone, and draws the square at `new`.
fn redraw(window: &mut Window, old: Rect, new: Rect) -> scanout::Result<()> {
    window.draw(|frame| {
        let erased = match frame.age() {
            0 => frame.size().rect(),
            _ => old,
        };
        fill(frame, erased, BACKGROUND);
        fill(frame, new, SQUARE);
    })
}

fn main() -> scanout::Result<()> {
    let display = Display::open()?;
    let mut window = display.create_window()?;
    let mut square = Rect::new(20, 20, 80, 80);
    redraw(&mut window, square, square)?;

    while let Some(event) = display.wait_event(Some(Duration::from_secs(5))) {
        let mut old = square;
        let (x, y) = match event {
            Event::Input {
                event: InputEvent::Touch(touch),
                ..
            } => (touch.x as i32 - 40, touch.y as i32 - 40),
            Event::Input {
                event: InputEvent::Button { x, y, .. },
                ..
            } => (x as i32 - 40, y as i32 - 40),
            Event::Resized { .. } | Event::ContentsLost { .. } => {
                old = window.size().rect();
                (square.x, square.y)
            }
            _ => continue,
        };
        square = Rect::new(x, y, 80, 80);
        redraw(&mut window, old, square)?;
    }
    Ok(())
}
