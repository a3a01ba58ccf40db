//! The GL side of a window or a pbuffer. It tracks whether GL or the CPU has the newest pixels.

use std::sync::{Arc, Mutex, MutexGuard};

use super::presenter::{Frame, Presented, Presenter};
use super::readback;
use super::texture::{Levels, Texture};
use crate::gles::binding::{self, Binding, Owner};
use crate::gles::context::RawContext;
use crate::gles::drawable::{Drawable, DrawableSpec};
use crate::gles::failure::{Failure, Outcome};
use crate::gles::renderer::Renderer;
use crate::gles::selection::SelectionLink;
use crate::gles::system::egl;
use crate::pixel::{MemoryKind, Pixels, PixelsMut};
use crate::sys::lock;
use crate::{Image, Rect, Size, Surface};

/// The memory that a lock of the surface maps.
pub enum Backing<'a> {
    /// A window's swap chain.
    Window(&'a mut Surface),
    /// A lockable pbuffer's memory.
    Memory(PixelsMut<'a>),
    /// The surface cannot be locked.
    None,
}

/// Which side has the newest pixels.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    /// Nothing has been drawn yet.
    Neither,
    Gl,
    Cpu,
}

/// A surface that contexts draw to.
#[derive(Clone)]
pub struct RawSurface(Arc<Mutex<SurfaceState>>);

struct SurfaceState {
    selection: SelectionLink,
    renderer: Arc<Renderer>,
    drawable: Arc<Drawable>,
    preserved: bool,
    side: Side,
    /// The back buffer's age. After a frame that was scanned out directly, the driver's age counts
    /// instead.
    age: u32,
    /// The last window size for which no drawable could be made. It keeps the warning from
    /// repeating.
    refused_size: Option<Size>,
    presenter: Presenter,
    levels: Option<Levels>,
}

/// Binds `context` to this thread, with a surface to draw to and one to read from.
pub fn make_current(
    context: &RawContext,
    surfaces: Option<[&RawSurface; 2]>,
    owner: Option<Owner>,
) -> Outcome<()> {
    context.check_alive()?;
    context.refresh_images();
    binding::bind(Binding {
        context: context.clone(),
        drawables: surfaces.map(|surfaces| surfaces.map(RawSurface::drawable)),
        owner,
    })
}

impl RawSurface {
    pub(in crate::gles) fn new(
        selection: SelectionLink,
        spec: DrawableSpec,
        size: Size,
        texture: Option<Texture>,
    ) -> Outcome<Self> {
        let renderer = selection.renderer()?;
        Ok(Self(Arc::new(Mutex::new(SurfaceState {
            drawable: Drawable::new(&renderer.platform, spec, size)?,
            selection,
            renderer,
            preserved: false,
            side: Side::Neither,
            age: 0,
            refused_size: None,
            presenter: Presenter::default(),
            levels: texture.map(Levels::new),
        }))))
    }

    fn state(&self) -> MutexGuard<'_, SurfaceState> {
        lock(&self.0)
    }

    fn drawable(&self) -> Arc<Drawable> {
        Arc::clone(&self.state().drawable)
    }

    /// Makes sure that the drawable is alive, and has the size of the surface's window, if any.
    pub(in crate::gles) fn fit(&self, window: Option<&Surface>) -> Outcome<()> {
        let mut state = self.state();
        state.revive(window)?;
        window.map_or(Ok(()), |window| state.follow(window))
    }

    /// Prepares the surface for a context, by giving GL what was drawn under a lock.
    pub fn move_to_gl(&self, backing: Backing<'_>) -> Outcome<()> {
        self.fit(match &backing {
            Backing::Window(window) => Some(window),
            _ => None,
        })?;
        let mut state = self.state();
        if state.side == Side::Cpu {
            match backing {
                Backing::Window(window) => {
                    let (written, age) = window.link.with_back_buffer(|pixels, age| {
                        (state.drawable.write(pixels.as_pixels()), age)
                    })?;
                    written?;
                    state.age = age;
                    state.presenter.forget_chain();
                }
                Backing::Memory(pixels) => state.drawable.write(pixels.as_pixels())?,
                Backing::None => (),
            }
        }
        state.side = Side::Gl;
        Ok(())
    }

    /// Prepares the surface for a lock, by copying what GL drew into `backing`.
    pub fn move_to_cpu(&self, backing: Backing<'_>) -> Outcome<()> {
        let mut state = self.state();
        let drawn = state.side == Side::Gl && state.check_alive().is_ok();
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
                    .read(&[pixels.size().rect()], &mut pixels, MemoryKind::Cached)?;
            }
            Backing::Memory(_) => (),
            Backing::None => return Ok(()),
        }
        state.side = Side::Cpu;
        Ok(())
    }

    /// The size of the frame being drawn, after following a change of mode.
    pub fn size(&self, window: &mut Surface) -> Size {
        let mut state = self.state();
        if state.side != Side::Gl {
            window.link.note_size_query();
            return window.size();
        }
        // A query cannot fail. The next swap reports a lost context.
        let _ = state.follow(window);
        window.link.note_size_query();
        state.drawable.size
    }

    /// How many frames old the back buffer's contents are; 0 if they are undefined.
    pub fn age(&self, window: &mut Surface) -> Outcome<u32> {
        let mut state = self.state();
        if state.side != Side::Gl {
            return Ok(window.age()?);
        }
        state.follow(window)?;
        let age = state.presenter.direct_age(&state.drawable);
        Ok(window.link.report_age(age.unwrap_or(state.age)))
    }

    /// Sets whether each frame starts as a copy of the last frame.
    pub fn set_preserved(&self, window: &mut Surface, preserved: bool) {
        self.state().preserved = preserved;
        window.set_preserved(preserved);
    }

    /// Shows the frame. `damage` is what differs from the last frame, and `None` means everything.
    pub fn swap(&self, window: &mut Surface, damage: Option<&[Rect]>) -> Outcome<()> {
        let mut state = self.state();
        if state.side == Side::Gl {
            state.present(window, damage)?;
        } else {
            readback::swap(window, damage)?;
        }
        state.renderer.replicas.refresh();
        Ok(())
    }

    /// Copies the back buffer to the top left of `into`.
    pub fn read(&self, backing: Backing<'_>, into: &mut PixelsMut<'_>) -> Outcome<()> {
        let state = self.state();
        let all = into.size().rect();
        match (state.side, backing) {
            (Side::Gl, _) | (_, Backing::None) => {
                state.check_alive()?;
                state.drawable.read(&[all], into, MemoryKind::Cached)?;
            }
            (_, Backing::Window(window)) => window
                .link
                .inspect(|back| into.copy_from(back.writer.pixels()))?,
            (_, Backing::Memory(pixels)) => into.copy_from(pixels.as_pixels()),
        }
        Ok(())
    }

    /// A copy of the picture that GL has.
    pub(in crate::gles) fn to_image(&self) -> Outcome<Image> {
        let state = self.state();
        state.check_alive()?;
        state.drawable.to_image(state.drawable.format())
    }

    /// Replaces the picture of a surface that has no backing.
    pub(in crate::gles) fn write(&self, from: Pixels<'_>) -> Outcome<()> {
        self.move_to_gl(Backing::None)?;
        self.state().drawable.write(from)
    }

    /// Makes the pbuffer's picture that of the current context's bound 2D texture.
    pub fn bind_texture(&self) -> Outcome<()> {
        let state = &mut *self.state();
        match &mut state.levels {
            Some(levels) => levels.bind(&state.drawable),
            None => Err(Failure::new(
                egl::BAD_MATCH,
                "the surface was not made to be a texture",
            )),
        }
    }

    /// Whether the texture of the last `bind_texture` still has the pbuffer's picture.
    pub fn is_texture_bound(&self) -> bool {
        self.state().levels.as_mut().is_some_and(Levels::is_bound)
    }

    /// Ends the binding to a texture, as eglReleaseTexImage does.
    pub fn release_texture(&self) {
        self.state().levels.iter_mut().for_each(Levels::release);
    }

    /// Chooses the mipmap level that is drawn to. A level out of range is clamped (EGL 1.4 §3.5.6).
    pub fn set_mipmap_level(&self, level: i32) -> Outcome<()> {
        let state = &mut *self.state();
        let levels = state.levels.as_mut();
        levels.map_or(Ok(()), |levels| levels.select(&state.drawable, level))
    }
}

impl SurfaceState {
    fn check_alive(&self) -> Outcome<()> {
        self.selection.check(&self.renderer)
    }

    /// If the surface's renderer is lost, creates a new drawable on the display's present renderer.
    /// The contents are lost.
    fn revive(&mut self, window: Option<&Surface>) -> Outcome<()> {
        if self.check_alive().is_err() {
            let renderer = self.selection.renderer()?;
            let size = window.map_or(self.drawable.size, Surface::size);
            let drawable = Drawable::new(&renderer.platform, self.drawable.spec, size)?;
            self.replace(drawable, window);
            self.renderer = renderer;
        }
        Ok(())
    }

    /// Resizes the drawable to the window's size. If memory is short, frames go on at the old size,
    /// and the next call tries again. Fails only if the context is lost.
    fn follow(&mut self, window: &Surface) -> Outcome<()> {
        let size = window.size();
        if self.drawable.size == size || self.drawable.is_current_elsewhere() {
            return Ok(());
        }
        self.check_alive()?;
        if let Err(failure) = self.resize(size, window)
            && self.refused_size.replace(size) != Some(size)
        {
            log::warn!("a GL window keeps its old size: {failure}");
        }
        Ok(())
    }

    /// Moves to a drawable of `size`, keeping the pixels that overlap.
    fn resize(&mut self, size: Size, window: &Surface) -> Outcome<()> {
        let old = &self.drawable;
        let new = Drawable::new(&old.platform, old.spec, size)?;
        if self.side == Side::Gl {
            new.write(old.to_image(old.format())?.pixels())?;
        }
        binding::rebind(old, &new)?;
        self.replace(new, Some(window));
        Ok(())
    }

    fn replace(&mut self, drawable: Arc<Drawable>, window: Option<&Surface>) {
        self.drawable = drawable;
        self.presenter = Presenter::default();
        (self.age, self.refused_size) = (0, None);
        if let Some(window) = window {
            window.link.interrupt();
        }
    }

    fn present(&mut self, window: &mut Surface, damage: Option<&[Rect]>) -> Outcome<()> {
        self.selection.check_for_program(&self.renderer)?;
        self.follow(window)?;
        // GL keeps the picture, so the swap chain need not copy it from buffer to buffer.
        window.set_preserved(false);
        let frame = Frame {
            drawable: &self.drawable,
            damage: damage.filter(|_| window.link.trusts_damage()),
            keep: self.preserved,
        };
        match self.presenter.present(&self.renderer, &frame, window)? {
            Presented::Shown => self.age = 1,
            Presented::NoBackBuffer => self.start_reading_back(window)?,
        }
        Ok(())
    }

    /// Replaces a drawable that GBM has left with no buffer to draw in. The screen keeps its
    /// picture, and the program is asked to draw the lost frame again.
    #[cold]
    fn start_reading_back(&mut self, window: &Surface) -> Outcome<()> {
        let old = &self.drawable;
        let new = Drawable::new(&old.platform, old.spec, old.size)?;
        binding::rebind(old, &new)?;
        self.replace(new, Some(window));
        self.presenter.give_up_direct();
        Ok(window.link.report_loss()?)
    }
}
