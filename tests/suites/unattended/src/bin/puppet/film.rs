//! A thread that plays a film under a moving caption.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use scanout::{
    Buffer, BufferFormat, BufferLayout, ColorEncoding, ColorRange, Layer, Rect, Result, Size,
    Window,
};
use suite_unattended::{CAPTION, FILM};

const FRAME_TIME: Duration = Duration::from_millis(100);

/// Stops the film when it is dropped.
pub struct Player {
    stop: Sender<()>,
    thread: JoinHandle<Result<()>>,
}

impl Player {
    pub fn start(window: &Window) -> Result<Self> {
        let [x, y, width, height] = FILM.map(|it| it as i32);
        let mut film = window.layer(Size::new(FILM[2], FILM[3])).build()?;
        film.set_destination(Rect::new(x, y, width, height))?;
        let mut caption = window.layer(Size::new(CAPTION[0], CAPTION[1])).build()?;
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            for number in 0.. {
                show(number, &mut film, &mut caption)?;
                if stopped.recv_timeout(FRAME_TIME) != Err(RecvTimeoutError::Timeout) {
                    break;
                }
            }
            Ok(())
        });
        Ok(Self { stop, thread })
    }

    /// Takes the film away, and returns any failure that it had.
    pub fn stop(self) -> Result<()> {
        drop(self.stop);
        self.thread.join().expect("the player does not panic")
    }
}

fn show(number: u32, film: &mut Layer, caption: &mut Layer) -> Result<()> {
    // The film's frames have half the size at which they are shown.
    let size = Size::new(FILM[2] / 2, FILM[3] / 2);
    let pixels = (size.width * size.height) as usize;
    let bytes = [vec![(number % 199) as u8; pixels], vec![128; pixels / 2]].concat();
    let layout = BufferLayout::new(size, BufferFormat::Nv12);
    let layout = layout.color(ColorEncoding::Bt709, ColorRange::Full);
    film.present(&Buffer::from_memory(bytes, layout)?)?;
    caption.set_destination(Rect {
        x: (FILM[0] + number % (FILM[2] - CAPTION[0])) as i32,
        y: (FILM[1] + FILM[3] / 2) as i32,
        ..caption.size().rect()
    })?;
    caption.draw(|frame| frame.rows::<u32>().for_each(|row| row.fill(0x8000_8000)))
}
