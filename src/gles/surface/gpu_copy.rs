//! The way to the screen for a frame that must be turned or kept: the GPU paints it into a second
//! GBM surface, whose buffers the card scans out.

use std::sync::Arc;

use super::direct::{self, Direct};
use crate::gles::drawable::{Drawable, DrawableSpec};
use crate::gles::failure::{Failure, Outcome};
use crate::gles::fence::RawFence;
use crate::gles::system::egl;
use crate::{Rect, Rotation, Surface};

pub(super) struct GpuCopy {
    pub rotation: Rotation,
    target: Arc<Drawable>,
    buffers: Direct,
    /// Holds the last frame, since a surface cannot be sampled.
    texture: u32,
    /// False until the first frame, and after one that failed.
    up_to_date: bool,
    /// Follows the last painting, which reads the texture.
    painted: Option<RawFence>,
}

impl GpuCopy {
    pub fn new(source: &Drawable, rotation: Rotation) -> Outcome<Self> {
        let platform = &source.platform;
        let spec = DrawableSpec {
            config: platform.plainest_like(&source.spec.config),
            ..source.spec
        };
        let target = Drawable::new(platform, spec, rotation.apply(source.size))?;
        // One buffer is on the screen while the next is painted.
        if !target.native.as_ref().is_some_and(|native| native.scanout) || !target.has_room(2) {
            return Err(Failure::new(
                egl::BAD_ALLOC,
                "GBM has no second surface to scan out",
            ));
        }
        let texture = source.privately(|copier| {
            let texture = copier.copy_to_texture(source.size, source.texels(true))?;
            copier.finish();
            Ok(texture)
        })?;
        Ok(Self {
            rotation,
            target,
            buffers: Direct::default(),
            texture,
            up_to_date: false,
            painted: None,
        })
    }

    /// Fences order the three contexts, so this thread never waits for the GPU.
    pub fn present(
        &mut self,
        source: &Drawable,
        window: &mut Surface,
        damage: Option<&[Rect]>,
    ) -> Outcome<()> {
        let (platform, all) = (&source.platform, [source.size.rect()]);
        let was_up_to_date = std::mem::take(&mut self.up_to_date);
        let changed = damage.filter(|_| was_up_to_date).unwrap_or(&all);
        let after = |fence: &Option<RawFence>| fence.iter().try_for_each(RawFence::wait_in_context);
        let copied = source.queue_privately(|copier| {
            after(&self.painted)?;
            copier.update_texture(self.texture, source.size, changed)?;
            Ok(RawFence::or_finish(platform))
        })?;
        self.up_to_date = true;
        self.buffers.release();
        let front = self.target.queue_privately(|copier| {
            after(&copied)?;
            copier.paint_turned(self.target.size, self.texture, self.rotation)?;
            self.painted = RawFence::or_finish(platform);
            direct::swap(&self.target)
        })?;
        // The next frame must not be drawn over this one before it is copied.
        match &copied {
            Some(fence) if !source.is_drawn_here() => fence.wait(false, u64::MAX).map(drop)?,
            _ => after(&copied)?,
        }
        self.buffers.show(front, self.rotation, window, damage)
    }
}

impl Drop for GpuCopy {
    fn drop(&mut self) {
        // On a platform that is lost, the texture goes with our contexts.
        let _ = self.target.platform.privately(|copier| {
            copier.delete_texture(self.texture);
            Ok(())
        });
    }
}
