//! Frames that arrive in buffers of their own: the caller's buffers, and GL's.

use std::os::fd::OwnedFd;

use super::source_link::SourceLink;
use crate::buffer::{Buffer, Hold};
use crate::device::Step;
use crate::display::id::{OutputId, SourceKey};
use crate::display::output::LayerPath;
use crate::display::source::{Content, Origin, Placement, Posted, ShadowReason};
use crate::display::state::Guard;
use crate::display::window::WindowState;
use crate::{Error, Rect, Result, Rotation, Size};

/// Describes the GL buffer that a plane could show without a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScanoutTarget {
    pub size: Size,
    /// The rotation that GL must apply, since the plane cannot.
    pub rotation: Rotation,
}

impl SourceLink {
    /// Fails with the reason why no plane would show a GL buffer of this source.
    pub(crate) fn scanout_target(&self) -> std::result::Result<ScanoutTarget, &'static str> {
        let key = self.producer.key;
        let shared = self.window.display.shared();
        // The answer depends on whether the cursor plane takes a new cursor, which is known only
        // after the next flip.
        let has_new_cursor = |it: &mut WindowState| std::mem::take(&mut it.has_new_cursor);
        if let Ok(true) = shared.quietly(|state| state.window(key.window).map(has_new_cursor)) {
            let _ = self.window.finish();
        }
        let target = shared.quietly(|state| {
            let size = state.source(key)?.store.size;
            let index = state
                .sole_output(key.window)
                .map_err(|reason| match reason {
                    ShadowReason::Mirrored => "the window is mirrored",
                    _ => "there is no screen",
                });
            let rotation =
                index.and_then(|index| state.outputs[index].scanout_rotation(key.source));
            Ok(rotation.map(|rotation| ScanoutTarget {
                size: rotation.apply(size),
                rotation,
            }))
        });
        target.unwrap_or(Err("the window has been closed"))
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
        let store = self.producer.store(&mut state)?;
        // Damage is relative to the last frame, so that frame must be of the same kind.
        let follows = store.content.is_some_and(|last| {
            last == content
                || last.size == size && ![last.origin, origin].contains(&Origin::Presented)
        });
        self.damage.reset(size);
        match reported.filter(|_| follows && store.continuity.trusts_damage()) {
            Some(rects) => rects.iter().for_each(|&rect| self.damage.add(rect)),
            None => self.damage.fill(),
        }
        state.post(
            key,
            Posted {
                buffer,
                origin,
                fence,
            },
            &self.damage,
        )?;
        let sent = self.window.send(&mut state);
        drop(state);
        self.producer.held = None;
        sent
    }
}

/// Fails unless every lit screen has a plane for `buffer`, which neither the CPU nor GL can read.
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
    let outputs: Vec<_> = lit.map(|output| (output.id, output.name.clone())).collect();
    for (id, name) in outputs {
        if would_compose(state, id, (key.source, buffer, content)) {
            let (size, format) = (content.size, content.format);
            let modifier = buffer
                .layout()
                .modifier
                .map(|it| format!(" with modifier {it:#x}"));
            return Err(Error::Unsupported(format!(
                "no plane of {name} takes a {size} {format} dma-buf{}, and it cannot be read to be composed; ask its producer for linear buffers",
                modifier.unwrap_or_default()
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
