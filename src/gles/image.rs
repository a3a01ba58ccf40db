//! EGL images: the driver's own, and copies of pixmaps that we keep up to date.

use std::sync::{Arc, OnceLock};

use super::failure::{Failure, Outcome};
use super::import_check::Description;
use super::platform::Platform;
use super::renderer::Renderer;
use super::replica::{Pixmap, Replica};
use super::system::egl::{self, DriverHandle};
use super::system::gl;
use super::{binding, image_names};
use crate::pixel::PixelsMut;
use crate::{Rect, Size};

/// An image that textures can be made from.
pub struct RawImage {
    handle: DriverHandle,
    /// The handle by which the program knows the image, once one has been issued.
    name: OnceLock<usize>,
    functions: &'static egl::Images,
    size: Option<Size>,
    replica: Option<Arc<Replica>>,
    platform: Arc<Platform>,
}

impl RawImage {
    pub(super) fn of_gl_object(
        platform: &Arc<Platform>,
        context: DriverHandle,
        target: i32,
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
        let create = || match unsafe {
            (functions.eglCreateImageKHR)(platform.display, context, target, buffer, list.as_ptr())
        } {
            DriverHandle::NONE => Err(platform.failure("make an image of this")),
            handle => Ok(Self {
                handle,
                name: OnceLock::new(),
                functions,
                size: None,
                replica: None,
                platform: Arc::clone(platform),
            }),
        };
        // The program may still hold a retired address as the handle of a destroyed image. Keep
        // each image that gets such an address alive until the driver has given us a different
        // address.
        let (mut image, mut passed_over) = (create()?, Vec::new());
        while image_names::is_retired(image.handle)
            && passed_over.len() < image_names::QUARANTINE
            && let Ok(next) = create()
        {
            passed_over.push(std::mem::replace(&mut image, next));
        }
        Ok(image)
    }

    pub(super) fn of_texture(
        platform: &Arc<Platform>,
        context: DriverHandle,
        texture: u32,
    ) -> Outcome<Self> {
        let preserved = [egl::IMAGE_PRESERVED, 1];
        Self::of_gl_object(platform, context, egl::GL_TEXTURE_2D, texture, &preserved)
    }

    pub(super) fn of_dma_buf(platform: &Arc<Platform>, attributes: &[i32]) -> Outcome<Self> {
        if !platform.imports_dma_bufs() {
            return Err(Failure::missing("EGL_EXT_image_dma_buf_import"));
        }
        let description = Description(attributes);
        description.check_before_import(platform)?;
        let image = Self::of_gl_object(
            platform,
            DriverHandle::NONE,
            egl::LINUX_DMA_BUF_EXT,
            0,
            attributes,
        )?;
        description.check_after_import(platform)?;
        Ok(image)
    }

    pub(super) fn of_pixmap(renderer: &Renderer, pixmap: Arc<dyn Pixmap>) -> Outcome<Self> {
        let platform = &renderer.platform;
        if let Some(buffer) = pixmap.dma_buf() {
            match Self::of_dma_buf(platform, &buffer.attributes()) {
                Ok(mut image) => {
                    image.size = Some(buffer.size);
                    return Ok(image);
                }
                Err(failure) => log::debug!("copying a dma-buf: {failure}"),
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
        let replica = Arc::new(Replica::new(platform, pixmap, size)?);
        let mut image = platform
            .privately(|copier| Self::of_texture(platform, copier.context, replica.texture))?;
        replica.update(&[size.rect()])?;
        renderer.replicas.add(&replica);
        image.size = Some(size);
        image.replica = Some(replica);
        Ok(image)
    }

    /// The EGLImage that the program passes to GL.
    pub fn name(&self) -> usize {
        *self
            .name
            .get_or_init(|| image_names::issue(self.handle, self.replica.as_ref()))
    }

    /// The size of the image's pixmap, or `None` for any other kind of image.
    pub fn size(&self) -> Option<Size> {
        self.size
    }

    /// Reports that `rects` changed, or with `None` everything. From now on the program must report
    /// every change.
    pub fn invalidate(&self, rects: Option<&[Rect]>) -> Outcome<()> {
        self.replica
            .as_ref()
            .map_or(Ok(()), |replica| replica.invalidate(rects))
    }

    /// Copies the image, whose size is `size`, into `into`. The image may have any format and
    /// tiling that the driver can sample.
    pub(super) fn read(&self, size: Size, into: &mut PixelsMut<'_>) -> Outcome<()> {
        // SAFETY: the closure runs with a private context of the image's display current.
        let attach = |target| unsafe { self.attach_to(target) };
        self.platform
            .privately(|copier| copier.read_external(size, attach, into))
    }

    /// Makes the image the storage of the texture that is bound to `target`.
    ///
    /// # Safety
    /// A context of the image's display is current.
    pub(super) unsafe fn attach_to(&self, target: u32) {
        // SAFETY: by the caller's promise.
        unsafe { (self.functions.glEGLImageTargetTexture2DOES)(target, self.handle) };
    }

    /// Makes the image the storage of the current context's bound 2D texture.
    pub(super) fn attach(&self) -> Outcome<()> {
        self.platform.check_alive()?;
        if !binding::current().is_some_and(|context| context.is_on(&self.platform)) {
            return Err(Failure::new(
                egl::BAD_PARAMETER,
                "no context of this display is current",
            ));
        }
        self.replica.iter().for_each(|replica| replica.refresh());
        // SAFETY: a context of the image's display is current.
        unsafe { self.attach_to(gl::TEXTURE_2D) };
        Ok(())
    }
}

impl Drop for RawImage {
    fn drop(&mut self) {
        if let Some(&name) = self.name.get() {
            image_names::retire(name);
        }
        // SAFETY: the image is ours. Textures made from it keep its storage alive.
        unsafe { (self.functions.eglDestroyImageKHR)(self.platform.display, self.handle) };
    }
}
