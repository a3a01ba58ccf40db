//! The GL side of a window or a pbuffer, and where its newest pixels are.

mod bound;
mod direct;
mod readback;
mod texture;
mod unpacking;

use std::sync::{Arc, Mutex, MutexGuard};

use self::direct::Direct;
use self::readback::Readback;
use self::texture::Levels;
pub use self::texture::Texture;
use super::config::Config;
use super::drawable::Drawable;
use super::driver::Link;
use super::failure::Outcome;
use super::platform::Platform;
use super::{context, image};
use crate::pixel::{Pixels, PixelsMut, Target, blit};
use crate::{Image, Rect, Size, Window, raw};

/// The memory that a lock of the surface maps.
pub enum Backing<'a> {
    /// A window's swap chain.
    Window(&'a mut Window),
    /// A lockable pbuffer's memory.
    Memory(PixelsMut<'a>),
    /// The surface cannot be locked.
    None,
}

/// Who has the newest pixels.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    /// Nothing has been drawn yet.
    Neither,
    Gl,
    Cpu,
}

/// A surface that contexts draw to.
#[derive(Clone)]
pub struct Surface(Arc<Mutex<State>>);

struct State {
    driver: Link,
    config: Config,
    drawable: Arc<Drawable>,
    /// Whether frames may go to the screen in GBM's buffers.
    scanout: bool,
    preserved: bool,
    side: Side,
    /// The back buffer's age, unless the last frame went directly.
    age: u32,
    /// The next frame differs from the screen by more than the damage that the program gives.
    all_changed: bool,
    direct: Direct,
    readback: Readback,
    levels: Option<Levels>,
}

impl Surface {
    pub(super) fn new(
        driver: Link,
        platform: Arc<Platform>,
        config: &Config,
        size: Size,
        scanout: bool,
        texture: Option<Texture>,
    ) -> Outcome<Self> {
        Ok(Self(Arc::new(Mutex::new(State {
            driver,
            config: *config,
            drawable: Drawable::new(platform, config, size, scanout)?,
            scanout,
            preserved: false,
            side: Side::Neither,
            age: 0,
            all_changed: true,
            direct: Direct::default(),
            readback: Readback::default(),
            levels: texture.map(Levels::new),
        }))))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        super::lock(&self.0)
    }

    pub(super) fn drawable(&self) -> Arc<Drawable> {
        Arc::clone(&self.state().drawable)
    }

    pub(super) fn config(&self) -> Config {
        self.state().config
    }

    /// Makes sure that there is a living drawable of `size`.
    pub(super) fn fit(&self, size: Size) -> Outcome<()> {
        let mut state = self.state();
        state.revive(size)?;
        state.follow(size).map(drop)
    }

    /// Readies the surface for a context: GL gets what was drawn under a lock.
    pub fn move_to_gl(&self, backing: Backing<'_>) -> Outcome<()> {
        self.fit(match &backing {
            Backing::Window(window) => window.size(),
            _ => self.drawable().size,
        })?;
        let mut state = self.state();
        if state.side == Side::Cpu {
            match backing {
                Backing::Window(window) => {
                    let (written, age) = readback::with_back_buffer(window, |pixels, age| {
                        (state.drawable.write(pixels.as_pixels()), age)
                    })?;
                    written?;
                    state.age = age;
                    state.readback.forget();
                }
                Backing::Memory(pixels) => state.drawable.write(pixels.as_pixels())?,
                Backing::None => (),
            }
        }
        state.side = Side::Gl;
        Ok(())
    }

    /// Readies the surface for a lock: the backing gets what GL drew.
    pub fn move_to_cpu(&self, backing: Backing<'_>) -> Outcome<()> {
        let mut state = self.state();
        let drawn =
            state.side == Side::Gl && state.driver.check_card(&state.drawable.platform).is_ok();
        match backing {
            Backing::Window(window) => {
                if drawn {
                    // The pixels follow on from the last frame, so the lock must have age 1.
                    window.set_preserved(true);
                    readback::copy_all(&state.drawable, window)?;
                }
                window.set_preserved(state.preserved);
            }
            Backing::Memory(mut pixels) if drawn => {
                state
                    .drawable
                    .read(&[pixels.size().rect()], &mut pixels, Target::Cached)?;
            }
            Backing::Memory(_) => (),
            Backing::None => return Ok(()),
        }
        state.side = Side::Cpu;
        Ok(())
    }

    /// The size of the frame being drawn, after following a change of mode.
    pub fn size(&self, window: &mut Window) -> Size {
        let mut state = self.state();
        if state.side != Side::Gl {
            return window.size();
        }
        if let Err(failure) = state.follow(window.size()) {
            log::warn!("a GL window keeps its old size: {}", failure.message);
        }
        state.drawable.size
    }

    /// How many frames old the back buffer's contents are; 0 if they are undefined.
    pub fn age(&self, window: &mut Window) -> Outcome<u32> {
        let mut state = self.state();
        if state.side != Side::Gl {
            return Ok(window.age()?);
        }
        state.follow(window.size())?;
        Ok(state.direct.age(&state.drawable).unwrap_or(state.age))
    }

    /// Sets whether each frame starts from the last one.
    pub fn set_preserved(&self, window: &mut Window, preserved: bool) {
        self.state().preserved = preserved;
        window.set_preserved(preserved);
    }

    /// Shows the frame. `damage` is what differs from the last one; `None` is everything.
    pub fn swap(&self, window: &mut Window, damage: Option<&[Rect]>) -> Outcome<()> {
        let mut state = self.state();
        if state.side == Side::Gl {
            state.present(window, damage)?;
        } else {
            readback::swap(window, damage.filter(|_| !state.all_changed))?;
            state.all_changed = false;
        }
        drop(state);
        image::refresh_all();
        Ok(())
    }

    /// Copies the back buffer to the top left of `into`.
    pub fn read(&self, backing: Backing<'_>, into: &mut PixelsMut<'_>) -> Outcome<()> {
        let state = self.state();
        let all = into.size().rect();
        match (state.side, backing) {
            (Side::Gl, _) | (_, Backing::None) => {
                state.driver.check_card(&state.drawable.platform)?;
                state.drawable.read(&[all], into, Target::Cached)?;
            }
            (_, Backing::Window(window)) => raw::read(window, into)?,
            (_, Backing::Memory(pixels)) => blit(pixels.as_pixels(), into, all, Target::Cached),
        }
        Ok(())
    }

    /// A copy of the picture that GL has.
    pub(super) fn to_image(&self) -> Outcome<Image> {
        let state = self.state();
        state.driver.check_card(&state.drawable.platform)?;
        state.drawable.to_image(state.config.format)
    }

    /// Replaces the picture of a surface that has no backing.
    pub(super) fn write(&self, from: Pixels<'_>) -> Outcome<()> {
        self.move_to_gl(Backing::None)?;
        self.state().drawable.write(from)
    }
}

impl State {
    /// Moves to the display's new platform if the card has gone. The contents are lost.
    fn revive(&mut self, size: Size) -> Outcome<()> {
        if self.driver.check_card(&self.drawable.platform).is_err() {
            let drawable =
                Drawable::new(self.driver.platform()?, &self.config, size, self.scanout)?;
            self.replace(drawable);
        }
        Ok(())
    }

    /// Takes on the window's size, keeping the pixels that overlap. True if that changed it.
    fn follow(&mut self, size: Size) -> Outcome<bool> {
        let old = &self.drawable;
        if old.size == size || old.is_current_elsewhere() {
            return Ok(false);
        }
        self.driver.check_card(&old.platform)?;
        let new = Drawable::new(Arc::clone(&old.platform), &self.config, size, self.scanout)?;
        if self.side == Side::Gl {
            new.write(old.to_image(old.format)?.pixels())?;
        }
        context::rebind(old, &new)?;
        self.replace(new);
        Ok(true)
    }

    fn replace(&mut self, drawable: Arc<Drawable>) {
        self.drawable = drawable;
        self.direct = Direct::default();
        self.readback.forget();
        self.age = 0;
        self.all_changed = true;
    }

    fn present(&mut self, window: &mut Window, damage: Option<&[Rect]>) -> Outcome<()> {
        self.driver.check_card(&self.drawable.platform)?;
        let resized = self.follow(window.size())?;
        let damage = damage.filter(|_| !self.all_changed);
        // GL keeps the picture, so the swap chain need not copy it from buffer to buffer.
        window.set_preserved(false);
        if !self.preserved && !resized && self.direct.present(&self.drawable, window, damage)? {
            self.readback.forget();
        } else {
            self.direct.interrupt();
            self.readback.present(&self.drawable, window, damage)?;
            // A frame drawn for the old size must not pass for a whole one of the new.
            self.age = u32::from(!resized);
        }
        self.all_changed = false;
        Ok(())
    }
}
