//! Tests the features that a driver advertises, so that only working features are offered.

use std::sync::Arc;

use super::config::Config;
use super::drawable::{Drawable, DrawableSpec};
use super::platform::Platform;
use crate::{Format, Size};

fn surface(platform: &Arc<Platform>, config: Config, srgb: bool) -> Option<Arc<Drawable>> {
    let scanout = false;
    let spec = DrawableSpec {
        config,
        srgb,
        scanout,
    };
    Drawable::new(platform, spec, Size::new(1, 1)).ok()
}

fn can_be_copied(surface: &Drawable) -> bool {
    let copied = surface.privately(|copier| {
        let texture = copier.copy_to_texture(surface.size, surface.texels(true))?;
        copier.delete_texture(texture);
        Ok(())
    });
    copied.is_ok()
}

pub(super) fn working_configs(platform: &Arc<Platform>) -> Vec<Config> {
    let all = || platform.configs.iter().map(|(config, _)| *config);
    let first = |kind: fn(&Config) -> bool| surface(platform, all().find(kind)?, false);
    // Mesa 22 lists floating-point configs whose surfaces hold only 0 to 1.
    let clamps = first(Config::is_float)
        .is_some_and(|it| it.privately(|copier| copier.clamps()).unwrap_or(false));
    // Mesa 25's llvmpipe gives a multisampled pbuffer no colour buffer.
    let lacks_samples =
        platform.is_software() && first(|it| it.samples > 0).is_some_and(|it| !can_be_copied(&it));
    let is_broken = |it: &Config| clamps && it.is_float() || lacks_samples && it.samples > 0;
    all().filter(|it| !is_broken(it)).collect()
}

/// Whether an sRGB surface can really be created. Mesa 25's llvmpipe advertises the extension, but
/// has no config that takes sRGB.
pub(super) fn has_srgb(platform: &Arc<Platform>) -> bool {
    let works = |format: Format| {
        let plainest = platform.configs.iter().find(|(it, _)| it.format == format);
        plainest.is_some_and(|&(config, _)| surface(platform, config, true).is_some())
    };
    platform.has("EGL_KHR_gl_colorspace") && (works(Format::Xrgb8888) || works(Format::Argb8888))
}
