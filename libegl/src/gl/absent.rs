//! Stands in for `scanout::gles::raw` without the `gles` feature. The driver never opens, so none
//! of the objects can exist.

use std::any::Any;
use std::convert::Infallible;
use std::ffi::{CStr, c_void};
use std::os::fd::{BorrowedFd, OwnedFd};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use scanout::raw::{Pixels, PixelsMut};
use scanout::{Display, Error, Format, Gl, Rect, Size, Surface};

#[expect(dead_code, reason = "only a driver would make one")]
pub(crate) enum Failure {
    Gl { code: i32, message: String },
    Display(Error),
}

pub(crate) type Owner = Rc<dyn Any>;

type Outcome<T> = Result<T, Failure>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Config {
    pub format: Format,
    pub depth_bits: u8,
    pub stencil_bits: u8,
    pub samples: u8,
    pub renderable_type: i32,
    pub conformant: i32,
    pub caveat: i32,
    never: Infallible,
}

#[derive(Clone, Copy)]
#[expect(dead_code, reason = "only a driver would read it")]
pub(crate) struct Texture {
    pub alpha: bool,
    pub mipmap: bool,
}

#[expect(dead_code, reason = "only a driver would call it")]
pub(crate) trait Pixmap {
    fn read(&self, with: &mut dyn FnMut(Pixels<'_>));
    fn dma_buf(&self) -> Option<DmaBuf<'_>>;
}

#[expect(dead_code, reason = "only a driver would read it")]
pub(crate) struct DmaBuf<'a> {
    pub fd: BorrowedFd<'a>,
    pub size: Size,
    pub format: Format,
    pub offset: u32,
    pub pitch: u32,
}

#[expect(dead_code, reason = "only a driver would read it")]
pub(crate) enum Backing<'a> {
    Window(&'a mut Surface),
    Memory(PixelsMut<'a>),
    None,
}

pub(crate) fn proc_address(_: &CStr) -> *const c_void {
    std::ptr::null()
}

pub(crate) fn system_function(_: &CStr) -> *const c_void {
    std::ptr::null()
}

pub(crate) fn is_private_display(_: usize) -> bool {
    false
}

pub(crate) fn make_current(
    context: &RawContext,
    _: Option<[&RawSurface; 2]>,
    _: Option<Owner>,
) -> Outcome<()> {
    match context.never {}
}

pub(crate) fn current_owner() -> Option<Owner> {
    None
}

pub(crate) fn give_way(switch: impl FnOnce() -> bool) -> bool {
    switch()
}

pub(crate) fn release_current() -> Outcome<()> {
    Ok(())
}

pub(crate) fn finish() {}

pub(crate) fn flush() {}

impl RawDriver {
    pub fn open(_: &Display) -> scanout::Result<Self> {
        Self::open_off_screen(Gl::Off, None)
    }

    pub fn open_off_screen(_: Gl, _: Option<&Path>) -> scanout::Result<Self> {
        Err(Error::Unsupported("built without GL".into()))
    }
}

macro_rules! impossible {
    ($($name:ident { $(fn $method:ident($($argument:ty),*) -> $result:ty;)* })*) => {$(
        impl $name {$(
            pub fn $method(&self, $(_: $argument),*) -> $result {
                match self.never {}
            }
        )*}
    )*};
    ($($name:ident),*) => {$(
        #[derive(Clone)]
        pub(crate) struct $name {
            never: Infallible,
        }
    )*};
}

impossible!(RawDriver, RawContext, RawSurface, RawFence, RawImage);

impossible! {
    Config {
        fn colour_bits() -> [i32; 4];
        fn is_float() -> bool;
    }
    RawDriver {
        fn follow(&Display) -> ();
        fn configs() -> &[Config];
        fn deep_configs() -> &[Config];
        fn has_extension(&str) -> bool;
        fn max_pbuffer() -> Size;
        fn create_context(Option<&Config>, i32, Option<&RawContext>, &[i32]) -> Outcome<RawContext>;
        fn create_window(&Config, &Surface, bool, bool) -> Outcome<RawSurface>;
        fn create_pbuffer(&Config, Size, Option<Texture>, bool) -> Outcome<RawSurface>;
        fn create_fence() -> Outcome<RawFence>;
        fn create_gl_image(&RawContext, i32, u32, &[i32]) -> Outcome<RawImage>;
        fn create_dma_buf_image(&[i32]) -> Outcome<RawImage>;
        fn create_pixmap_image(Arc<dyn Pixmap>) -> Outcome<RawImage>;
        fn create_native_fence(Option<OwnedFd>) -> Outcome<RawFence>;
        fn dma_buf_formats() -> Outcome<Vec<i32>>;
        fn dma_buf_modifiers(i32) -> Outcome<Vec<(u64, u32)>>;
        fn device() -> Option<isize>;
    }
    RawContext {
        fn refresh_images() -> ();
    }
    RawSurface {
        fn move_to_gl(Backing) -> Outcome<()>;
        fn move_to_cpu(Backing) -> Outcome<()>;
        fn size(&mut Surface) -> Size;
        fn age(&mut Surface) -> Outcome<u32>;
        fn set_preserved(&mut Surface, bool) -> ();
        fn swap(&mut Surface, Option<&[Rect]>) -> Outcome<()>;
        fn read(Backing, &mut PixelsMut) -> Outcome<()>;
        fn bind_texture() -> Outcome<()>;
        fn release_texture() -> ();
        fn is_texture_bound() -> bool;
        fn set_mipmap_level(i32) -> Outcome<()>;
    }
    RawFence {
        fn wait(bool, u64) -> Outcome<bool>;
        fn wait_in_context() -> Outcome<()>;
        fn sync_file() -> Outcome<OwnedFd>;
    }
    RawImage {
        fn name() -> usize;
        fn size() -> Option<Size>;
        fn invalidate(Option<&[Rect]>) -> Outcome<()>;
    }
}
