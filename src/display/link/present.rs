//! Frames that arrive in buffers of their own: the caller's buffers, and GL's.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use super::source_link::SourceLink;
use crate::buffer::{Buffer, Hold};
use crate::device::Step;
use crate::display::id::{OutputId, SourceKey};
use crate::display::output::LayerPath;
use crate::display::source::{Content, Origin, Placement, Posted, ShadowReason};
use crate::display::state::Guard;
use crate::display::timing::Stage;
use crate::{BufferFormat, Error, Rect, Result, Rotation, Size};

/// Describes the GL buffer that a plane could show without a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScanoutTarget {
    pub size: Size,
    /// The rotation that GL must apply, since the plane cannot.
    pub rotation: Rotation,
}

impl SourceLink {
    /// Fails with the reason why a GL buffer of this source had better be read back. `is_gpu` says
    /// that a GPU draws it, which can then also compose it for each screen of a mirror.
    pub(crate) fn scanout_target(
        &self,
        is_gpu: bool,
    ) -> std::result::Result<ScanoutTarget, &'static str> {
        let key = self.producer.key;
        let target = self.window.display.shared().quietly(|state| {
            let size = state.source(key)?.store.size;
            let rotation = match state.sole_output(key.window) {
                Ok(index) => state.outputs[index].scanout_rotation(key.source, is_gpu),
                Err(ShadowReason::Mirrored) if is_gpu => (state.outputs_of(key.window))
                    .try_fold(Rotation::Upright, |upright, it| {
                        it.scanout_rotation(key.source, is_gpu).map(|_| upright)
                    }),
                Err(ShadowReason::Mirrored) => Err("the window is mirrored"),
                Err(_) => Err("there is no screen"),
            };
            Ok(rotation.map(|rotation| ScanoutTarget {
                size: rotation.apply(size),
                rotation,
            }))
        });
        target.unwrap_or(Err("the window has been closed"))
    }

    /// The formats and modifiers in which the source could keep its plane, or get one. `None` until a
    /// frame of the source has been planned for.
    pub(crate) fn plane_formats(&self) -> Option<Vec<(BufferFormat, u64)>> {
        let (mut state, key) = (self.window.display.state().ok()?, self.producer.key);
        let id = state.outputs_of(key.window).next()?.id;
        state.wait_for_renderer(id);
        state
            .output(id)?
            .renderer
            .as_ref()?
            .plane_formats(key.source)
    }

    /// Gives a frame that waits for its fence one refresh, so that a producer which is paced by
    /// presenting does not run ahead.
    pub(crate) fn wait_for_fenced_frame(&self) -> Result<()> {
        let (mut state, key) = (self.window.display.state()?, self.producer.key);
        if let Some(since) = state.source(key)?.fenced.newest_since() {
            let limit = since + state.window(key.window)?.period;
            state.advance_until(key.window, Some(limit), |state| {
                state.source(key).map_or(true, |it| it.fenced.is_empty())
            });
        }
        Ok(())
    }

    /// Shows a GL buffer, after waiting for the last swap.
    pub(crate) fn swap_rendered(
        &mut self,
        buffer: &Buffer,
        damage: Option<&[Rect]>,
        fence: Option<OwnedFd>,
    ) -> Result<()> {
        self.post(buffer, Origin::Rendered, damage, fence)
    }

    /// Shows a buffer of the caller's, after waiting for the last swap.
    pub(crate) fn present(
        &mut self,
        buffer: &Buffer,
        damage: Option<&[Rect]>,
        fence: Option<OwnedFd>,
    ) -> Result<()> {
        self.post(buffer, Origin::Presented, damage, fence)
    }

    #[inline]
    fn post(
        &mut self,
        buffer: &Buffer,
        origin: Origin,
        reported: Option<&[Rect]>,
        fence: Option<OwnedFd>,
    ) -> Result<()> {
        let key = self.producer.key;
        let is_readable = buffer.is_readable();
        let buffer = buffer
            .hold()
            .expect("only our own buffers are ever written");
        let mut state = self.window.display.state()?;
        self.producer.wait_for_last_frame(&mut state);
        self.producer.mark(&mut state, Stage::Swapping);
        let (size, content) = (buffer.size(), Content::of(&buffer, origin));
        if let Placement::Layer(layer) = state.source(key)?.placement
            && let Some(crop) = layer.crop.filter(|&crop| !size.rect().covers(crop))
        {
            let (part, x, y) = (crop.size(), crop.x, crop.y);
            let cause =
                format!("the layer's crop, {part} at {x},{y}, is not within a {size} buffer");
            return Err(Error::Invalid(cause));
        }
        if !is_readable {
            check_planes(&mut state, key, &buffer, content)?;
        }
        let is_behind_fences = !state.source(key)?.fenced.is_empty();
        let store = self.producer.store(&mut state)?;
        // Damage is relative to the last frame, so that frame must be of the same kind.
        let follows = store.content.is_some_and(|last| {
            last == content
                || last.size == size && ![last.origin, origin].contains(&Origin::Presented)
        });
        self.damage.reset(size);
        match reported.filter(|_| follows && !is_behind_fences && store.continuity.trusts_damage())
        {
            Some(rects) => rects.iter().for_each(|&rect| self.damage.add(rect)),
            None => self.damage.fill(),
        }
        let frame = Posted {
            buffer,
            origin,
            fence,
        };
        match origin {
            Origin::Presented => state.post_when_ready(key, frame, &self.damage)?,
            _ => state.post(key, frame, &self.damage)?,
        }
        let sent = self.window.send(&mut state);
        self.producer.mark(&mut state, Stage::Outside);
        drop(state);
        self.producer.held = None;
        sent
    }
}

/// Fails unless every lit screen has a plane for `buffer`, which the CPU cannot read, or has a GL
/// driver that imports it.
#[cold]
fn check_planes(
    state: &mut Guard<'_>,
    key: SourceKey,
    buffer: &Hold,
    content: Content,
) -> Result<()> {
    let lit = state
        .outputs_of(key.window)
        .filter(|output| output.is_lit());
    let outputs = Vec::from_iter(lit.map(|output| (output.id, output.card, output.name.clone())));
    for (id, card, name) in outputs {
        if would_compose(state, id, (key.source, buffer, content))
            && let Some(gpu) = state.card(card).map(|it| Arc::clone(&it.gpu))
            && let Err(cause) = state.unlocked(|| gpu.make_readable(buffer))
        {
            return Err(Error::Unsupported(format!(
                "no plane of {name} takes {}, and it cannot be read to be composed ({cause}); ask its producer for linear buffers",
                buffer.describe()
            )));
        }
    }
    Ok(())
}

/// Whether the output would find no plane for a source, if the source showed the `proposed` frame.
fn would_compose(state: &mut Guard<'_>, id: OutputId, proposed: (u64, &Hold, Content)) -> bool {
    state.wait_for_renderer(id);
    let Some(index) = state.outputs.iter().position(|output| output.id == id) else {
        return false;
    };
    let (spared, source) = (state.other_crtcs(&state.outputs[index]), proposed.0);
    let (output, window) = state.output_and_window(index);
    let Some(snapshot) = output.snapshot_with(window, proposed) else {
        let path = output.renderer.as_ref().and_then(|it| it.path_of(source));
        return matches!(path, Some((LayerPath::Primary, _)));
    };
    let step = match output.pipe.is_showing() {
        true => Step::REARRANGE,
        false => Step::Modeset {
            restart: false,
            spared: &spared,
        },
    };
    state.with_renderer(id, |it| it.would_compose(snapshot, source, step)) == Some(true)
}
