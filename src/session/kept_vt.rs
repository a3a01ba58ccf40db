//! A VT as the service's keeper handles it, before and between the programs that run on it.

use std::ffi::CString;
use std::os::fd::IntoRawFd;
use std::{fs, io};

use nix::sys::signal::Signal;

use super::console::{Console, RELEASE_SIGNAL, YIELDS};
use super::syscall;
use super::vt::{FRONT_VT, Vt};
use crate::sys::process::stat_fields;
use crate::{Error, Result};

/// The keeper's VT.
#[derive(Clone, Copy)]
pub struct KeptVt {
    vt: Vt,
    /// The keyboard mode that the text console gets back.
    keyboard: usize,
}

/// Opens the VT for one call, since each start of the service's program hangs up every open file.
fn with_console<T>(vt: Vt, call: impl FnOnce(&mut Console) -> nix::Result<T>) -> io::Result<T> {
    let path = CString::new(vt.path())?;
    let mut console = Console::new(vt.open()?.into_raw_fd(), &path);
    let result = call(&mut console);
    syscall::close(console.fd());
    Ok(result?)
}

impl KeptVt {
    /// The VT with a name such as `tty7`.
    pub fn named(terminal: &str) -> Result<Self> {
        let vt = Vt::named(terminal.as_bytes())
            .ok_or_else(|| Error::Invalid(format!("{terminal:?} is not a VT such as tty7")))?;
        let keyboard = with_console(vt, |console| Ok(console.text_keyboard_mode()))
            .map_err(|cause| Error::io(format!("open {}", vt.path()), cause))?;
        Ok(Self { vt, keyboard })
    }

    fn call(self, call: impl FnOnce(&mut Console) -> nix::Result<()>) -> io::Result<()> {
        with_console(self.vt, |console| {
            console.assume_held(self.keyboard);
            call(console)
        })
    }

    /// Asks the kernel to bring the VT to the front, and does not wait for the switch.
    pub fn activate(self) -> io::Result<()> {
        self.call(|console| console.activate(self.vt.number))
    }

    /// Whether the VT is the one that is shown.
    pub fn is_in_front(self) -> bool {
        fs::read(FRONT_VT).is_ok_and(|name| self.is_named_by(&name))
    }

    /// Whether `name`, as read from [`FRONT_VT`], is this VT's.
    pub fn is_named_by(self, name: &[u8]) -> bool {
        Vt::named(name) == Some(self.vt)
    }

    /// Whether `pid` leads the session that has this VT as its controlling terminal.
    pub fn is_led_by(self, pid: i32) -> bool {
        // Fields 6 and 7 are the session and the terminal.
        stat_fields(pid, 6) == Some([pid as usize, self.vt.device() as usize])
    }

    /// Switches the VT's keyboard off or on, and with it Ctrl+Alt+Fn and Ctrl+Alt+Del.
    pub fn set_muted(self, is_muted: bool) -> io::Result<()> {
        self.call(|console| console.set_muted(is_muted))
    }

    /// Enters graphics mode, so that the text console does not draw.
    pub fn silence(self) -> io::Result<()> {
        self.call(Console::enter_graphics_mode)
    }

    /// Holds the VT for a splash, with its keyboard off. This changes the working directory to
    /// /dev, so that the VT can still be opened after the initramfs has been deleted.
    pub fn hold_for_splash(self) -> io::Result<SplashVt> {
        let name = CString::new(format!("tty{}", self.vt.number))?;
        std::env::set_current_dir("/dev")?;
        let mut console = Console::new(self.vt.open()?.into_raw_fd(), &name);
        console.set_switching_to_us(YIELDS)?;
        console.assume_held(self.keyboard);
        console.set_muted(true)?;
        Ok(SplashVt(console))
    }

    /// Discards what was typed, and gives the VT back to the text console.
    pub fn restore(self) -> io::Result<()> {
        self.call(Console::restore)
    }
}

/// A VT that shows a splash, and that any program may take. If none has, dropping this restores the
/// console and lets a pending switch go ahead.
pub struct SplashVt(Console);

impl SplashVt {
    /// The signal with which the kernel asks for a switch to another VT.
    pub const SWITCH_SIGNAL: Signal = RELEASE_SIGNAL;

    /// Has that signal sent to the calling process. Call this after a fork.
    pub fn hold_in_this_process(&mut self) {
        if self.0.is_untaken() {
            let _ = self.0.set_switching_to_us(YIELDS);
        }
    }
}

impl Drop for SplashVt {
    fn drop(&mut self) {
        if self.0.is_untaken() {
            let _ = self.0.restore();
        }
        syscall::close(self.0.fd());
    }
}
