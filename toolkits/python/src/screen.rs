//! A display with one window. Every call that can block releases the GIL.

use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use scanout::{Cursor, Display, Event, Frame, Rect, Rotation, Size, Window};
use self_cell::{MutBorrow, self_cell};

use crate::events;
use crate::picture::Picture;
use crate::pixels::Pixels;

pyo3::create_exception!(
    scanout,
    Error,
    PyOSError,
    "The screen cannot be had or used."
);

/// How often the wait for a screen checks for Ctrl+C.
const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);

type Area = (i32, i32, i32, i32);
type OpenFrame<'a> = Option<Frame<'a>>;
self_cell!(
    struct Locked {
        owner: MutBorrow<Box<Window>>,
        #[covariant]
        dependent: OpenFrame,
    }
);

enum Surface {
    Unlocked(Box<Window>),
    Locked(Locked),
    Closed,
}

/// The state for reading events. It has its own mutex, so that one thread can read events while
/// another draws.
struct Queue {
    display: Display,
    size: Size,
}

#[pyclass(frozen)]
pub(crate) struct Screen {
    surface: Mutex<Surface>,
    queue: Mutex<Option<Queue>>,
    /// The size of the last frame that was locked or shown. It is 0x0 once that frame is lost.
    drawn: Mutex<Size>,
}

fn failure(error: scanout::Error) -> PyErr {
    match error {
        scanout::Error::Setting(text) | scanout::Error::Invalid(text) => {
            PyValueError::new_err(text)
        }
        other => Error::new_err(other.to_string()),
    }
}

fn rect((x, y, width, height): Area) -> Rect {
    Rect::new(x, y, width, height)
}

fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Surface {
    fn refusal(&self) -> PyErr {
        Error::new_err(match self {
            Self::Unlocked(_) => "the window is not locked",
            Self::Locked(_) => "the window is locked; leave the `with window.lock()` block first",
            Self::Closed => "the window is closed",
        })
    }

    fn window(&mut self) -> PyResult<&mut Window> {
        match self {
            Self::Unlocked(window) => Ok(window),
            other => Err(other.refusal()),
        }
    }

    fn lock(&mut self, repaint: &[Area]) -> PyResult<(Pixels, (u32, u32), usize, u32)> {
        let window = self.window()?;
        repaint
            .iter()
            .for_each(|&area| window.will_repaint(rect(area)));
        let Self::Unlocked(window) = std::mem::replace(self, Self::Closed) else {
            unreachable!("it was checked");
        };
        let mut described = None;
        let locked = Locked::try_new_or_recover(MutBorrow::new(window), |window| {
            let mut frame = window.borrow_mut().lock().map_err(failure)?;
            let size = (frame.size().width, frame.size().height);
            described = Some((Pixels::of(&mut frame), size, frame.pitch(), frame.age()));
            Ok(Some(frame))
        });
        match locked {
            Ok(locked) => *self = Self::Locked(locked),
            Err((window, error)) => {
                *self = Self::Unlocked(window.into_inner());
                return Err(error);
            }
        }
        described.ok_or_else(|| self.refusal())
    }

    fn unlock(&mut self) -> PyResult<scanout::Result<()>> {
        match std::mem::replace(self, Self::Closed) {
            Self::Locked(mut locked) => {
                let unlocked =
                    locked.with_dependent_mut(|_, frame| frame.take().map(Frame::unlock));
                *self = Self::Unlocked(locked.into_owner().into_inner());
                Ok(unlocked.unwrap_or(Ok(())))
            }
            other => {
                *self = other;
                Err(self.refusal())
            }
        }
    }
}

impl Screen {
    fn with_queue<T>(&self, work: impl FnOnce(&mut Queue) -> T) -> PyResult<T> {
        (hold(&self.queue).as_mut().map(work)).ok_or_else(|| Surface::Closed.refusal())
    }

    fn display(&self) -> PyResult<Display> {
        self.with_queue(|queue| queue.display.clone())
    }
}

impl Queue {
    fn next(&mut self) -> Option<(Event, Size)> {
        let event = self.display.next_event()?;
        if let Event::Resized { size, .. } = event {
            self.size = size;
        }
        Some((event, self.size))
    }
}

#[pymethods]
impl Screen {
    #[new]
    fn open(
        py: Python<'_>,
        device: Option<&str>,
        output: Option<&str>,
        mode: Option<&str>,
        rotate: Option<i64>,
    ) -> PyResult<Self> {
        let mut builder = Display::builder();
        if let Some(device) = device {
            builder = builder.device(device);
        }
        if let Some(output) = output {
            builder = builder.output(output);
        }
        if let Some(mode) = mode {
            builder = builder.mode(mode);
        }
        if let Some(degrees) = rotate {
            let wrong = format!("rotate is {degrees}; it accepts 0, 90, 180 or 270");
            let rotation = Rotation::from_degrees(degrees.rem_euclid(360) as u32);
            builder = builder.rotate(rotation.ok_or_else(|| PyValueError::new_err(wrong))?);
        }
        // The wait for a screen can last for ever, so it runs on a thread. If Ctrl+C abandons the
        // wait, the thread closes the display once that opens.
        let (sender, receiver) = mpsc::channel();
        std::thread::Builder::new().spawn(move || {
            let open = |display: Display| Ok((display.create_window()?, display));
            let _ = sender.send(builder.open().and_then(open));
        })?;
        let receiver = Mutex::new(receiver);
        let (mut window, display) = loop {
            match py.detach(|| hold(&receiver).recv_timeout(SIGNAL_CHECK_INTERVAL)) {
                Ok(opened) => break opened.map_err(failure)?,
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
                Err(cause) => {
                    return Err(Error::new_err(format!("cannot open the screen: {cause}")));
                }
            }
        };
        window.set_cursor(Some(&Cursor::arrow().for_mouse()));
        let queue = Queue {
            display,
            size: window.size(),
        };
        Ok(Self {
            drawn: Mutex::new(queue.size),
            queue: Mutex::new(Some(queue)),
            surface: Mutex::new(Surface::Unlocked(Box::new(window))),
        })
    }

    fn size(&self, py: Python<'_>) -> PyResult<(u32, u32)> {
        let size = py.detach(|| match &*hold(&self.surface) {
            Surface::Unlocked(window) => Ok(window.size()),
            Surface::Locked(locked) => Ok(locked
                .borrow_dependent()
                .as_ref()
                .expect("it is locked")
                .size()),
            closed => Err(closed.refusal()),
        })?;
        Ok((size.width, size.height))
    }

    fn show(
        &self,
        py: Python<'_>,
        bytes: &[u8],
        size: (u32, u32),
        channels: usize,
    ) -> PyResult<()> {
        let picture = Picture::new(bytes, Size::new(size.0, size.1), channels)
            .ok_or_else(|| PyValueError::new_err("the picture has the wrong number of bytes"))?;
        py.detach(|| {
            let mut surface = hold(&self.surface);
            let paint = |frame: &mut Frame<'_>| {
                *hold(&self.drawn) = frame.size();
                picture.paint(frame);
            };
            surface.window()?.draw(paint).map_err(failure)
        })
    }

    fn lock(
        &self,
        py: Python<'_>,
        repaint: Vec<Area>,
    ) -> PyResult<(Pixels, (u32, u32), usize, u32)> {
        let (pixels, (width, height), pitch, age) =
            py.detach(|| hold(&self.surface).lock(&repaint))?;
        // Programs redo their layout only at age 0, so report age 0 for every frame whose size has
        // changed.
        let size = Size::new(width, height);
        let is_resized = std::mem::replace(&mut *hold(&self.drawn), size) != size;
        Ok((
            pixels,
            (width, height),
            pitch,
            if is_resized { 0 } else { age },
        ))
    }

    /// Unlocks and shows the frame. With no `damage`, scanout finds out what has changed.
    fn swap(&self, py: Python<'_>, damage: Option<Vec<Area>>) -> PyResult<()> {
        py.detach(|| {
            let mut surface = hold(&self.surface);
            match (surface.unlock()?, damage) {
                (Err(scanout::Error::ModeChanged { width, height, .. }), _) => {
                    // The frame is dropped, so the program needs a `Redraw`. A resize sends an
                    // event that becomes one. A card's removal does not, so send `Woken` instead.
                    if Size::new(width, height) == *hold(&self.drawn) {
                        self.display()?.waker().wake();
                    }
                    Ok(())
                }
                (Err(error), _) => Err(error),
                (Ok(()), None) => surface.window()?.swap(),
                (Ok(()), Some(damage)) => (surface.window()?)
                    .swap_with_damage(&Vec::from_iter(damage.into_iter().map(rect))),
            }
            .map_err(failure)
        })
    }

    fn fileno(&self) -> PyResult<RawFd> {
        self.with_queue(|queue| queue.display.as_fd().as_raw_fd())
    }

    fn next_event(&self, py: Python<'_>) -> PyResult<Option<Py<PyAny>>> {
        while let Some((event, size)) = py.detach(|| self.with_queue(Queue::next))? {
            if matches!(event, Event::ContentsLost { .. }) {
                *hold(&self.drawn) = Size::default();
            }
            if let Some(described) = events::describe(py, event, size) {
                return described.map(Some);
            }
        }
        Ok(None)
    }

    fn set_power(&self, py: Python<'_>, on: bool) -> PyResult<()> {
        py.detach(|| self.display()?.set_power("auto", on).map_err(failure))
    }

    fn set_brightness(&self, py: Python<'_>, level: f32) -> PyResult<()> {
        py.detach(|| (self.display()?.set_brightness("auto", level)).map_err(failure))
    }

    fn heartbeat(&self) -> PyResult<()> {
        self.with_queue(|queue| queue.display.heartbeat())
    }

    fn close(&self, py: Python<'_>) {
        py.detach(|| {
            *hold(&self.surface) = Surface::Closed;
            *hold(&self.queue) = None;
        });
    }
}
