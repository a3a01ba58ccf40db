//! Creates windows.

use super::Window;
use crate::display::SourceLink;
use crate::settings::OutputChoice;
use crate::{Display, Format, Result};

/// Describes a window. The default is a preserved XRGB8888 window on the main output.
#[derive(Debug)]
#[must_use]
pub struct WindowBuilder {
    display: Display,
    output: String,
    format: Format,
    preserved: bool,
    reads_back: bool,
}

impl Display {
    /// Creates a preserved XRGB8888 window that fills the main output.
    ///
    /// # Errors
    ///
    /// The same as for [`WindowBuilder::build`].
    pub fn create_window(&self) -> Result<Window> {
        self.window().build()
    }

    /// Describes a window with another output, format or swap behaviour.
    pub fn window(&self) -> WindowBuilder {
        WindowBuilder {
            display: self.clone(),
            output: String::new(),
            format: Format::Xrgb8888,
            preserved: true,
            reads_back: false,
        }
    }
}

impl WindowBuilder {
    /// Chooses the output: a connector's name, `auto` for the main output, `all` to mirror on every
    /// output that has no window, or a wall such as `DP-1+DP-2`. A connector need not have a screen yet.
    pub fn output(self, output: &str) -> Self {
        Self {
            output: output.into(),
            ..self
        }
    }

    /// The format to draw in. A format that the card lacks is converted at each swap. Alpha is kept
    /// in the window and has no effect on the screen.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Sets whether each frame starts as a copy of the last frame. See [`Window::set_preserved`].
    pub fn preserved(self, preserved: bool) -> Self {
        Self { preserved, ..self }
    }

    /// Says that the program reads the pixels of its frames, as blending does. On a card whose
    /// memory is slow to read, the window is then drawn in ordinary memory (a shadow), as a
    /// preserved window is anyway.
    pub fn reads_back(self, reads_back: bool) -> Self {
        Self { reads_back, ..self }
    }

    /// Creates the window. The screen stays as it is until the first swap.
    ///
    /// # Errors
    ///
    /// If there is no such output, or the output has a window already. Also if the card refuses
    /// every mode that may be used, or lacks the memory for it.
    pub fn build(self) -> Result<Window> {
        let output = OutputChoice::from_argument(&self.output)?;
        let link = SourceLink::open_window(&self.display, output, self.format)?;
        link.set_preserved(self.preserved);
        link.set_reads_back(self.reads_back);
        Ok(Window::new(link))
    }
}
