//! Shows a frame that must be rotated or preserved. The GPU paints it into a second GBM surface,
//! whose buffers the card scans out.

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
    /// Whether `texture` holds the previous frame. It is false before the first frame, and after a
    /// failed copy.
    up_to_date: bool,
    /// A fence after the last painting of `target`, which reads `texture`.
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

    /// Copies and shows a frame. Fences order the program's drawing, the copy to the texture and
    /// the painting, so a thread that drew the frame never waits for the GPU.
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
        // The program must not draw the next frame until this frame has been copied.
        match &copied {
            Some(fence) if !source.is_drawn_here() => fence.wait(false, u64::MAX).map(drop)?,
            _ => after(&copied)?,
        }
        self.buffers.show(front, self.rotation, window, damage)
    }
}

impl Drop for GpuCopy {
    fn drop(&mut self) {
        // This fails on a lost platform, where the texture is freed together with our contexts.
        let _ = self.target.platform.privately(|copier| {
            copier.delete_texture(self.texture);
            Ok(())
        });
    }
}
