//! EGL images: the driver's own, and copies of pixmaps that we keep up to date.

use std::ffi::c_void;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::system::egl::{self, Handle};
use crate::pixel::{Pixels, Region};
use crate::{Format, Rect, Size};

/// Pixels that the program changes without telling us.
pub trait Pixmap: Send + Sync {
    /// Shows the pixels to `with`, unless they are gone.
    fn read(&self, with: &mut dyn FnMut(Pixels<'_>));

    /// The same pixels as a dma-buf, if they are one.
    fn dma_buf(&self) -> Option<DmaBuf<'_>> {
        None
    }
}

/// A linear, single-plane dma-buf.
pub struct DmaBuf<'a> {
    /// The buffer.
    pub fd: BorrowedFd<'a>,
    /// The picture's size.
    pub size: Size,
    /// The picture's format.
    pub format: Format,
    /// Bytes before the first pixel.
    pub offset: u32,
    /// Bytes from one row to the next.
    pub pitch: u32,
}

impl DmaBuf<'_> {
    /// Its description for EGL_EXT_image_dma_buf_import.
    pub(super) fn attributes(&self) -> [i32; 12] {
        [
            egl::WIDTH,
            self.size.width as i32,
            egl::HEIGHT,
            self.size.height as i32,
            egl::LINUX_DRM_FOURCC,
            self.format.fourcc() as i32,
            egl::DMA_BUF_PLANE0_FD,
            self.fd.as_raw_fd(),
            egl::DMA_BUF_PLANE0_OFFSET,
            self.offset as i32,
            egl::DMA_BUF_PLANE0_PITCH,
            self.pitch as i32,
        ]
    }
}

/// An image that textures can be made from.
pub struct Image {
    handle: Handle,
    functions: &'static egl::Images,
    size: Option<Size>,
    copy: Option<Arc<Replica>>,
    platform: Arc<Platform>,
}

/// A texture of our own context that stands in for a pixmap.
struct Replica {
    texture: u32,
    size: Size,
    pixmap: Arc<dyn Pixmap>,
    /// True until the first invalidation.
    synchronised: AtomicBool,
    /// Kept to save an allocation each time.
    changed: Mutex<Region>,
    platform: Arc<Platform>,
}

/// The copies that were never invalidated, by the handle of their image.
static SYNCHRONISED: Mutex<Vec<(Handle, Weak<Replica>)>> = Mutex::new(Vec::new());

impl Image {
    pub(super) fn of_gl_object(
        platform: Arc<Platform>,
        context: Handle,
        target: u32,
        name: u32,
        attributes: &[i32],
    ) -> Outcome<Self> {
        let functions = platform.library.images.as_ref();
        let functions = functions
            .filter(|_| platform.has("EGL_KHR_image_base"))
            .ok_or_else(|| Failure::missing("EGL_KHR_image_base"))?;
        // Any other target would make the driver take `name` for a pointer.
        if !(egl::GL_TEXTURE_2D..=egl::GL_RENDERBUFFER).contains(&target) && name != 0 {
            return Err(Failure::new(
                egl::BAD_PARAMETER,
                "the target is no texture or renderbuffer",
            ));
        }
        let buffer = std::ptr::without_provenance_mut(name as usize);
        let list = egl::terminated(attributes);
        // SAFETY: `buffer` is a name or null, and the list is terminated.
        match unsafe {
            (functions.create)(platform.display, context, target, buffer, list.as_ptr())
        } {
            Handle::NONE => Err(platform.failure("make an image of this")),
            handle => Ok(Self {
                handle,
                functions,
                size: None,
                copy: None,
                platform,
            }),
        }
    }

    pub(super) fn of_texture(
        platform: Arc<Platform>,
        context: Handle,
        texture: u32,
    ) -> Outcome<Self> {
        Self::of_gl_object(
            platform,
            context,
            egl::GL_TEXTURE_2D,
            texture,
            &[egl::IMAGE_PRESERVED, 1],
        )
    }

    pub(super) fn of_dma_buf(platform: Arc<Platform>, attributes: &[i32]) -> Outcome<Self> {
        if !platform.imports_dma_bufs() {
            return Err(Failure::missing("EGL_EXT_image_dma_buf_import"));
        }
        let image = Self::of_gl_object(platform, Handle::NONE, egl::LINUX_DMA_BUF, 0, attributes)?;
        if let Some(card) = image
            .platform
            .card
            .as_ref()
            .filter(|_| image.platform.is_software())
        {
            let planes = attributes
                .chunks_exact(2)
                .filter(|pair| egl::DMA_BUF_FDS.contains(&pair[0]));
            for pair in planes {
                check_mappable(card.device.as_fd(), pair[1])?;
            }
        }
        Ok(image)
    }

    pub(super) fn of_pixmap(platform: Arc<Platform>, pixmap: Arc<dyn Pixmap>) -> Outcome<Self> {
        if let Some(buffer) = pixmap.dma_buf() {
            match Self::of_dma_buf(Arc::clone(&platform), &buffer.attributes()) {
                Ok(mut image) => {
                    image.size = Some(buffer.size);
                    return Ok(image);
                }
                Err(failure) => log::debug!("copying a dma-buf: {}", failure.message),
            }
        }
        let mut size = Size::default();
        pixmap.read(&mut |pixels| size = pixels.size());
        let limit = platform.max_side;
        if !(1..=limit).contains(&size.width) || !(1..=limit).contains(&size.height) {
            let message =
                format!("a GL image has 1 to {limit} pixels a side, and this one is {size}");
            return Err(Failure::new(egl::BAD_PARAMETER, message));
        }
        let (mut image, texture) = platform.privately(None, |own| {
            let texture = own.create_texture(size)?;
            let image = Self::of_texture(Arc::clone(&platform), own.context, texture)
                .inspect_err(|_| own.delete_texture(texture))?;
            Ok((image, texture))
        })?;
        let copy = Arc::new(Replica {
            texture,
            size,
            pixmap,
            synchronised: AtomicBool::new(true),
            changed: Mutex::new(Region::new(size)),
            platform,
        });
        copy.update(&[size.rect()])?;
        super::lock(&SYNCHRONISED).push((image.handle, Arc::downgrade(&copy)));
        image.size = Some(size);
        image.copy = Some(copy);
        Ok(image)
    }

    /// The EGLImageKHR that GL takes.
    pub fn handle(&self) -> *mut c_void {
        self.handle.0
    }

    /// The size of the pixmap, if the image is of one.
    pub fn size(&self) -> Option<Size> {
        self.size
    }

    /// Says that `rects` changed (`None`: everything), and that all later changes will be told.
    pub fn invalidate(&self, rects: Option<&[Rect]>) -> Outcome<()> {
        let Some(copy) = &self.copy else {
            return Ok(());
        };
        let mut changed = super::lock(&copy.changed);
        changed.clear();
        match rects {
            // Until now the program did not have to tell what it changed.
            Some(rects) if !copy.synchronised.load(Ordering::Relaxed) => {
                rects.iter().for_each(|rect| changed.add(*rect));
            }
            _ => changed.fill(),
        }
        copy.update(changed.rects())?;
        if copy.synchronised.swap(false, Ordering::Relaxed) {
            self.unlist();
        }
        Ok(())
    }

    /// Makes the image the storage of the current context's bound 2D texture.
    pub(super) fn attach(&self) -> Outcome<()> {
        self.platform.check_alive()?;
        if !super::context::current_platform()
            .is_some_and(|current| Arc::ptr_eq(&current, &self.platform))
        {
            return Err(Failure::new(
                egl::BAD_PARAMETER,
                "no context of this display is current",
            ));
        }
        refresh(Some(self.handle));
        // SAFETY: a context of the image's display is current.
        unsafe { (self.functions.target_texture)(super::system::gl::TEXTURE_2D, self.handle) };
        Ok(())
    }

    fn unlist(&self) {
        super::lock(&SYNCHRONISED).retain(|(handle, _)| *handle != self.handle);
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        if self.copy.is_some() {
            self.unlist();
        }
        // SAFETY: the image is ours. Textures made from it keep its storage alive.
        unsafe { (self.functions.destroy)(self.platform.display, self.handle) };
    }
}

impl Replica {
    fn update(&self, areas: &[Rect]) -> Outcome<()> {
        if areas.is_empty() {
            return Ok(());
        }
        let mut result = Ok(());
        // The pixmap's lock comes first, as it does when a surface is copied into a pixmap.
        self.pixmap.read(&mut |pixels| {
            result = self.platform.privately(None, |own| {
                areas
                    .iter()
                    .try_for_each(|area| own.upload(self.texture, pixels, *area))?;
                own.finish();
                Ok(())
            });
        });
        result
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        // On a platform that is lost, the texture goes with our context.
        let _ = self.platform.privately(None, |own| {
            own.delete_texture(self.texture);
            Ok(())
        });
    }
}

/// llvmpipe reaches an imported buffer by mapping it through the card, and crashes if the kernel
/// refuses, as it does for the buffers of any other device.
fn check_mappable(card: BorrowedFd<'_>, fd: RawFd) -> Outcome<()> {
    if fd < 0 {
        return Ok(());
    }
    // SAFETY: the caller lends the fd for the length of the import.
    let buffer = unsafe { BorrowedFd::borrow_raw(fd) };
    // The driver has just imported it, so this is the driver's handle, and not ours to close.
    drm_ffi::gem::fd_to_handle(card, buffer)
        .and_then(|prime| drm_ffi::mode::dumbbuffer::map(card, prime.handle, 0, 0))
        .map(drop)
        .map_err(|_| {
            Failure::new(
                egl::BAD_MATCH,
                "a software renderer can import only the dma-bufs of its own card",
            )
        })
}

/// Copies anew every image that was never invalidated.
pub(super) fn refresh_all() {
    refresh(None);
}

/// Copies anew the image `only`, or every image, unless it has been invalidated.
pub(super) fn refresh(only: Option<Handle>) {
    let copies: Vec<_> = super::lock(&SYNCHRONISED)
        .iter()
        .filter(|(handle, _)| only.is_none_or(|only| only == *handle))
        .filter_map(|(_, copy)| copy.upgrade())
        .collect();
    for copy in copies {
        if copy.platform.check_alive().is_ok()
            && let Err(failure) = copy.update(&[copy.size.rect()])
        {
            log::warn!("an image is out of date: {}", failure.message);
        }
    }
}
