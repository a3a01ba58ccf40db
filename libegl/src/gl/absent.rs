//! The shape of `scanout::gles::raw`, with objects that cannot exist.

use std::convert::Infallible;
use std::ffi::{CStr, c_void};
use std::os::fd::BorrowedFd;
use std::sync::Arc;

use scanout::raw::{Pixels, PixelsMut};
use scanout::{Display, Error, Format, Rect, Size, Window};

pub(crate) struct Failure {
    pub code: i32,
    pub message: String,
}

type Outcome<T> = Result<T, Failure>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Config {
    pub format: Format,
    pub depth_bits: u8,
    pub stencil_bits: u8,
    pub samples: u8,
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
    Window(&'a mut Window),
    Memory(PixelsMut<'a>),
    None,
}

pub(crate) fn proc_address(_: &CStr) -> *const c_void {
    std::ptr::null()
}

pub(crate) fn release_current() -> Outcome<()> {
    Ok(())
}

pub(crate) fn finish() {}

pub(crate) fn flush() {}

impl Driver {
    pub fn open(_: &Display) -> scanout::Result<Self> {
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

impossible!(Driver, Context, Surface, Fence, Image);

impossible! {
    Config {
        fn renderable_type() -> i32;
        fn conformant() -> i32;
        fn caveat() -> i32;
    }
    Driver {
        fn configs() -> &[Config];
        fn deep_configs() -> &[Config];
        fn has_extension(&str) -> bool;
        fn max_pbuffer() -> Size;
        fn create_context(Option<&Config>, u32, Option<&Context>, &[i32]) -> Outcome<Context>;
        fn create_window(&Config, &Window, bool) -> Outcome<Surface>;
        fn create_pbuffer(&Config, Size, Option<Texture>) -> Outcome<Surface>;
        fn create_fence() -> Outcome<Fence>;
        fn create_gl_image(&Context, u32, u32, &[i32]) -> Outcome<Image>;
        fn create_dma_buf_image(&[i32]) -> Outcome<Image>;
        fn create_pixmap_image(Arc<dyn Pixmap>) -> Outcome<Image>;
        fn refresh_images() -> ();
    }
    Context {
        fn make_current(Option<(&Surface, &Surface)>) -> Outcome<()>;
    }
    Surface {
        fn move_to_gl(Backing) -> Outcome<()>;
        fn move_to_cpu(Backing) -> Outcome<()>;
        fn size(&mut Window) -> Size;
        fn age(&mut Window) -> Outcome<u32>;
        fn set_preserved(&mut Window, bool) -> ();
        fn swap(&mut Window, Option<&[Rect]>) -> Outcome<()>;
        fn read(Backing, &mut PixelsMut) -> Outcome<()>;
        fn bind_texture() -> Outcome<()>;
        fn release_texture() -> Outcome<()>;
        fn is_texture_bound() -> bool;
        fn set_mipmap_level(i32) -> Outcome<()>;
    }
    Fence {
        fn wait(bool, u64) -> Outcome<bool>;
        fn is_signalled() -> Outcome<bool>;
        fn wait_in_context() -> Outcome<()>;
    }
    Image {
        fn handle() -> *mut c_void;
        fn size() -> Option<Size>;
        fn invalidate(Option<&[Rect]>) -> Outcome<()>;
    }
}
