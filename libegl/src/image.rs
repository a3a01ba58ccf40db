//! Creating an EGLImage (EGL 1.5 §3.9, EGL_KHR_image_base and the extensions that build on it), and
//! invalidating one (EGL_MESA_unsynchronized_image).

use scanout::raw::Region;

use crate::connection::Connection;
use crate::failure::{Result, failure, one_of, require};
use crate::ffi::{Attrib, AttribList, RectList};
use crate::handle::EglHandle;
use crate::native::Pixmap;
use crate::tokens::*;
use crate::{damage, gl};

pub(crate) const MODIFIERS: &str = "EGL_EXT_image_dma_buf_import_modifiers";

fn extension_for(target: Int) -> Option<&'static str> {
    Some(match target {
        NATIVE_PIXMAP_KHR => "EGL_KHR_image_pixmap",
        LINUX_DMA_BUF_EXT => "EGL_EXT_image_dma_buf_import",
        GL_TEXTURE_2D => "EGL_KHR_gl_texture_2D_image",
        GL_TEXTURE_CUBE_MAP_POSITIVE_X..=GL_TEXTURE_CUBE_MAP_NEGATIVE_Z => {
            "EGL_KHR_gl_texture_cubemap_image"
        }
        GL_RENDERBUFFER => "EGL_KHR_gl_renderbuffer_image",
        _ => return None,
    })
}

/// EGL_KHR_image_base reports a bad attribute as EGL_BAD_PARAMETER.
fn parse(driver: &gl::RawDriver, target: Int, list: AttribList<impl Attrib>) -> Result<Vec<Int>> {
    let known = |name| match name {
        IMAGE_PRESERVED => true,
        WIDTH | HEIGHT | LINUX_DRM_FOURCC_EXT..=YUV_CHROMA_VERTICAL_SITING_HINT_EXT => {
            target == LINUX_DMA_BUF_EXT
        }
        DMA_BUF_PLANE3_FD_EXT..=DMA_BUF_PLANE3_MODIFIER_HI_EXT => {
            target == LINUX_DMA_BUF_EXT && driver.has_extension(MODIFIERS)
        }
        GL_TEXTURE_LEVEL | GL_TEXTURE_ZOFFSET => {
            !matches!(target, NATIVE_PIXMAP_KHR | LINUX_DMA_BUF_EXT)
        }
        _ => false,
    };
    let mut attributes = Vec::new();
    for pair in list.pairs(known) {
        let checked = pair.and_then(|(name, value)| match name {
            IMAGE_PRESERVED => Ok([name, one_of(name, value, &[0, 1])?]),
            _ => Ok([name, value]),
        });
        attributes.extend(checked.map_err(|bad| failure!(BAD_PARAMETER, "{}", bad.message))?);
    }
    Ok(attributes)
}

pub(crate) fn create(
    connection: &Connection,
    context: EglHandle,
    target: Int,
    buffer: EglHandle,
    list: AttribList<impl Attrib>,
) -> Result<gl::RawImage> {
    let context = context.given().map(|c| connection.context(c)).transpose()?;
    let driver =
        extension_for(target).and_then(|extension| connection.backend.driver_with(extension));
    let driver = driver.ok_or_else(|| {
        failure!(
            BAD_PARAMETER,
            "{} is not a supported image target",
            Named(target)
        )
    })?;
    let attributes = parse(driver, target, list)?;
    Ok(match (target, context) {
        (NATIVE_PIXMAP_KHR | LINUX_DMA_BUF_EXT, Some(_)) => {
            return Err(failure!(BAD_PARAMETER, "this target takes EGL_NO_CONTEXT"));
        }
        (NATIVE_PIXMAP_KHR, None) => {
            let pixmap =
                Pixmap::find(buffer).map_err(|bad| failure!(BAD_PARAMETER, "{}", bad.message))?;
            driver.create_pixmap_image(pixmap)?
        }
        (LINUX_DMA_BUF_EXT, None) => {
            require!(
                buffer == EglHandle::NONE,
                BAD_PARAMETER,
                "a dma-buf image takes a null buffer"
            );
            driver.create_dma_buf_image(&attributes)?
        }
        (_, Some(context)) => {
            let name = u32::try_from(buffer.0)
                .map_err(|_| failure!(BAD_PARAMETER, "{buffer} is not a GL name"))?;
            driver.create_gl_image(&context.gl, target, name, &attributes)?
        }
        (_, None) => return Err(failure!(BAD_CONTEXT, "a GL target needs its context")),
    })
}

pub(crate) fn invalidate(image: &gl::RawImage, rects: &RectList, count: Int) -> Result<()> {
    let (Some(rects), Some(size)) = (rects.read(count)?, image.size()) else {
        return Ok(image.invalidate(None)?);
    };
    let mut changed = Region::new(size);
    for &rect in rects {
        changed.add(damage::from_bottom_left(rect, size));
    }
    Ok(image.invalidate(Some(changed.rects()))?)
}
