//! What lies behind an initialised display: the card and the GL driver.

use std::sync::OnceLock;

use scanout::{Display, DisplayBuilder, Error, Format};

use crate::failure::Result;
use crate::fork::ForkGuard;
use crate::tokens::Int;
use crate::{gl, logging};

/// Contexts that are current keep it past eglTerminate.
pub(crate) struct Backend {
    driver: OnceLock<Option<gl::RawDriver>>,
    display: Display,
    _fork_guard: ForkGuard,
}

impl Backend {
    pub fn new(builder: DisplayBuilder) -> scanout::Result<Self> {
        Ok(Self {
            _fork_guard: ForkGuard::new(),
            driver: OnceLock::new(),
            display: builder.open()?,
        })
    }

    pub fn display(&self) -> Result<&Display> {
        Ok(&self.display)
    }

    /// Whether the main output shows `format` without converting it.
    pub fn is_optimal(&self, format: Format) -> bool {
        self.display.is_optimal(format)
    }

    /// Loads the driver at the first call.
    pub fn driver(&self) -> Option<&gl::RawDriver> {
        let load = || match gl::RawDriver::open(&self.display) {
            Ok(driver) => Some(driver),
            Err(Error::Unsupported(_)) => None,
            Err(error) => {
                log::warn!(target: logging::TARGET, "going on without GL: {error}");
                None
            }
        };
        self.driver.get_or_init(load).as_ref()
    }

    /// The driver, if there is one with this extension.
    pub fn driver_with(&self, extension: &str) -> Option<&gl::RawDriver> {
        self.driver()
            .filter(|driver| driver.has_extension(extension))
    }

    /// Every EGL_RENDERABLE_TYPE bit that some config has.
    pub fn renderable_types(&self) -> Int {
        let configs = self.driver().map_or(&[][..], |driver| driver.configs());
        configs.iter().fold(0, |all, c| all | c.renderable_type())
    }
}
