//! Calls the Rust samples in the manual of 5f1dcf0, which scripts/check-released extracts.

use std::{error::Error, sync::mpsc, thread, time::Duration};

use glow::HasContext;
use scanout::{Format, Size, gles, headless::Headless};

/// Puts a sample that is a whole program in a module, with a `run` that calls its `main`.
macro_rules! program {
    ($name:ident, $file:literal) => {
        mod $name {
            include!($file);
            pub fn run() -> impl std::process::Termination {
                main()
            }
        }
    };
}

/// Puts a sample in a module, with a `run` that evaluates `$calls` on a new display and window.
macro_rules! functions {
    ($name:ident, $file:literal, |$card:pat_param, $display:pat_param, $window:pat_param| $calls:expr) => {
        mod $name {
            include!($file);
            pub fn run() -> scanout::Result<()> {
                let card = crate::card();
                let display = scanout::Display::builder().headless(&card).open()?;
                let mut window = display.create_window()?;
                let ($card, $display, $window) = (&card, &display, &mut window);
                $calls;
                Ok(())
            }
        }
    };
}

fn card() -> Headless {
    let screen = scanout::headless::Screen::new().mode(Size::new(64, 48), 60_000);
    let screen = screen.mode(Size::new(1280, 720), 60_000);
    Headless::builder().screen(screen).build()
}

program!(readme, "samples/README-1.rs");
program!(headless_test, "samples/testing-1.rs");

functions!(damage, "samples/rust-2.rs", |card, _, window| {
    progress_bar(window)?;
    window.finish()?;
    let screen = card.screen("HEADLESS-1").unwrap();
    assert_eq!(screen.rgb(63, 19), [0xff, 0xc2, 0x33]);
});
functions!(events, "samples/rust-3.rs", |card, display, _| {
    card.plug("HEADLESS-1", scanout::Size::new(32, 32));
    sleep_until_a_redraw_is_needed(display);
});
functions!(input, "samples/rust-4.rs", |card, display, _| {
    card.inject(InputEvent::PointerMoved { x: 1.0, y: 2.0 });
    let mut events = std::iter::from_fn(|| display.wait_event(None));
    let event = events.find(|event| matches!(event, Event::Input { .. }));
    handle(event.unwrap(), &mut String::new());
});
functions!(cursor, "samples/rust-6.rs", |_, _, window| {
    show_a_square_cursor(window)?
});
functions!(power, "samples/rust-7.rs", |_, display, _| {
    save_power(display, false)?
});
functions!(dot, "samples/rust-8.rs", |card, _, window| {
    add_a_dot(window, Point::new(20, 20))?;
    window.finish()?;
    let screen = card.screen("HEADLESS-1").unwrap();
    assert_eq!(screen.rgb(20, 20), [255, 255, 0]);
});

mod outputs {
    include!("samples/rust-5.rs");
    pub fn run() -> scanout::Result<()> {
        let display = Display::builder().headless(&crate::card()).open()?;
        let windows = a_window_on_each_screen(&display)?;
        assert_eq!(windows.len(), 1);
        lower_the_resolution(&display)
    }
}

/// These samples are only compiled. The first waits for an HDMI screen, and the others boot a guest
/// to test a kiosk program of the reader's.
#[allow(dead_code)]
mod compiled {
    mod builder {
        include!("samples/rust-1.rs");
    }
    program!(suite, "samples/testing-2.rs");
    program!(service, "samples/testing-3.rs");
    mod test_driver {
        include!("samples/testing-4.rs");
    }
}

fn layers() -> scanout::Result<()> {
    include!("samples/layers-1.rs")
}

/// The sample draws for ever. Each frame sends a message to `drawn`. The display is still open at
/// exit, so its last frame is the one that `SCANOUT_CAPTURE` saves.
fn opengl(drawn: mpsc::Sender<()>) -> Result<(), Box<dyn Error>> {
    let display = scanout::Display::builder().headless(&card()).open()?;
    let draw = |gl: &glow::Context, _: Size| {
        // SAFETY: the sample has made its context current on this thread.
        unsafe {
            gl.clear_color(1.0, 0.5, 0.0, 1.0);
            gl.clear(glow::COLOR_BUFFER_BIT);
        }
        // Once nobody listens, the thread stays out of the GL driver, so that the process can exit.
        while drawn.send(()).is_err() {
            thread::park();
        }
    };
    include!("samples/opengl-1.rs")
}

fn main() -> scanout::Result<()> {
    use std::process::{ExitCode, Termination};

    let (drawn, frames) = mpsc::channel();
    thread::spawn(|| opengl(drawn).unwrap());
    for _ in 0..3 {
        frames.recv_timeout(Duration::from_secs(60)).unwrap();
    }
    drop(frames);

    assert_eq!(headless_test::run().report(), ExitCode::SUCCESS);
    for sample in [
        damage::run,
        events::run,
        input::run,
        outputs::run,
        cursor::run,
        power::run,
        dot::run,
        layers,
    ] {
        sample()?;
    }
    assert_eq!(readme::run().report(), ExitCode::SUCCESS);
    Ok(())
}
