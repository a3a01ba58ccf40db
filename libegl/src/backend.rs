//! What lies behind an initialised display: the card and the GL driver.
//!
//! The card and the driver are each opened when first needed. So a program that renders off screen
//! never becomes DRM master, and can run beside the program that is master.

use std::sync::{Mutex, OnceLock};

use scanout::raw::{self, Survey};
use scanout::{Display, DisplayBuilder, Error, Format, Size};

use crate::failure::{Failure, Result};
use crate::fork::ForkGuard;
use crate::mutex::locked;
use crate::tokens::{BAD_ACCESS, Int};
use crate::{gl, logging};

/// A context that is still current keeps its backend alive after eglTerminate.
pub(crate) struct Backend {
    builder: DisplayBuilder,
    pub survey: Survey,
    driver: OnceLock<Option<gl::RawDriver>>,
    display: OnceLock<Display>,
    /// The size that [`Backend::fix_size`] was given before the display opened.
    fixed_size: OnceLock<Size>,
    /// Held while the display opens, which may wait for another program to leave the screen.
    opening: Mutex<()>,
    /// Held while the driver is tied to the display. Either may be opened first, and on different
    /// threads.
    pairing: Mutex<()>,
    _fork_guard: ForkGuard,
}

impl Backend {
    /// Reports a wrong setting or a missing card, as opening the display would.
    pub fn new(builder: DisplayBuilder) -> scanout::Result<Self> {
        let fork_guard = ForkGuard::new();
        let survey = raw::check(&builder)?;
        // If the survey saw no card, open the display at once. The headless device keeps no other
        // program out, and a card behind a seat manager can be seen only by opening it.
        let display = match survey.card {
            Some(_) => OnceLock::new(),
            None => survey.open(&builder)?.into(),
        };
        Ok(Self {
            builder,
            survey,
            driver: OnceLock::new(),
            display,
            fixed_size: OnceLock::new(),
            opening: Mutex::new(()),
            pairing: Mutex::new(()),
            _fork_guard: fork_guard,
        })
    }

    /// The open display. The first call opens it, which takes the screen.
    #[inline]
    pub fn display(&self) -> Result<&Display> {
        self.display.get().map_or_else(|| self.open(), Ok)
    }

    #[cold]
    fn open(&self) -> Result<&Display> {
        let _opening = locked(&self.opening);
        if let Some(display) = self.display.get() {
            return Ok(display);
        }
        let opened = self.survey.open(&self.builder);
        let opened = opened.map_err(|error| Failure::for_operator(BAD_ACCESS, error))?;
        if let Some(&size) = self.fixed_size.get() {
            raw::fix_size(&opened, size);
        }
        let display = self.display.get_or_init(|| opened);
        self.pair();
        Ok(display)
    }

    fn pair(&self) {
        let _pairing = locked(&self.pairing);
        if let (Some(Some(driver)), Some(display)) = (self.driver.get(), self.display.get()) {
            driver.follow(display);
        }
    }

    /// Whether the main output shows `format` without converting it.
    pub fn is_optimal(&self, format: Format) -> bool {
        match self.display.get() {
            Some(display) => display.is_optimal(format),
            None => self.survey.is_optimal(format),
        }
    }

    /// Makes windows keep this size on any screen, as SCANOUT_SIZE does.
    pub fn fix_size(&self, size: Size) {
        let _opening = locked(&self.opening);
        match self.display.get() {
            Some(display) => raw::fix_size(display, size),
            None => _ = self.fixed_size.set(size),
        }
    }

    /// The main window's size.
    pub fn main_size(&self) -> Size {
        let unsurveyed =
            |display: &&Display| self.survey.card.is_none() && display.headless().is_none();
        let window = self
            .display
            .get()
            .filter(unsurveyed)
            .and_then(|it| it.create_window().ok());
        window.map_or(self.survey.size, |window| window.size())
    }

    /// The GL driver, or `None` if there is none. The first call loads it.
    pub fn driver(&self) -> Option<&gl::RawDriver> {
        if self.driver.get().is_none() {
            self.driver.get_or_init(|| self.load_driver());
            self.pair();
        }
        self.driver.get()?.as_ref()
    }

    fn load_driver(&self) -> Option<gl::RawDriver> {
        let opened = match self.display.get() {
            Some(display) => gl::RawDriver::open(display),
            None => gl::RawDriver::open_off_screen(self.survey.gl, self.survey.card.as_deref()),
        };
        match opened {
            Ok(driver) => Some(driver),
            Err(Error::Unsupported(_)) => None,
            Err(error) => {
                log::warn!(target: logging::TARGET, "going on without GL: {error}");
                None
            }
        }
    }

    /// The GL driver, if there is one and it has this extension.
    pub fn driver_with(&self, extension: &str) -> Option<&gl::RawDriver> {
        self.driver()
            .filter(|driver| driver.has_extension(extension))
    }

    /// Every EGL_RENDERABLE_TYPE bit that some config has.
    pub fn renderable_types(&self) -> Int {
        let configs = self.driver().map_or(&[][..], |driver| driver.configs());
        configs.iter().fold(0, |all, c| all | c.renderable_type)
    }
}
