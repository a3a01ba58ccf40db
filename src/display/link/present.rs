//! Frames in buffers that are not ours: the caller's, and GL's.

use std::os::fd::OwnedFd;

use super::source::SourceLink;
use crate::buffer::{Buffer, Hold};
use crate::display::id::SourceKey;
use crate::display::source::{Content, Origin, Placement, Posted};
use crate::display::state::{Guard, State};
use crate::display::window::WindowState;
use crate::{Error, Rect, Result, Rotation, Size};

/// The GL buffer that a plane could show as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScanoutTarget {
    pub size: Size,
    /// What the picture must have been turned by, since the plane cannot do it.
    pub rotation: Rotation,
}

impl SourceLink {
    /// Fails with the reason why a GL frame would be copied all the same.
    pub(crate) fn scanout_target(&self) -> std::result::Result<ScanoutTarget, &'static str> {
        let key = self.producer.key;
        let shared = self.window.display.shared();
        // The answer depends on whether the cursor plane takes it, which is tried after a flip.
        let has_new_cursor = |it: &mut WindowState| std::mem::take(&mut it.has_new_cursor);
        if let Ok(true) = shared.quietly(|state| state.window(key.window).map(has_new_cursor)) {
            let _ = self.window.finish();
        }
        let target = shared.quietly(|state| {
            let size = state.source(key)?.store.size;
            let Some(output) = state
                .sole_output(key.window)
                .map(|index| &state.outputs[index])
            else {
                return Ok(Err(match state.outputs_of(key.window).next() {
                    Some(_) => "the window is mirrored",
                    None => "there is no screen",
                }));
            };
            Ok(output
                .scanout_rotation(key.source)
                .map(|rotation| ScanoutTarget {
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
        let buffer = buffer.hold().expect("only our own memory is leased");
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
        let follows = store.content.is_some_and(|last| {
            last == content
                || last.size == size && ![last.origin, origin].contains(&Origin::Presented)
        });
        self.damage.reset(size);
        match reported.filter(|_| follows && store.continuity.trusts_damage()) {
            Some(rects) => rects.iter().for_each(|&rect| self.damage.add(rect)),
            None => self.damage.fill(),
        }
        let now = state.now;
        state.post(
            key,
            Posted {
                buffer,
                origin,
                fence,
            },
            &self.damage,
            now,
        )?;
        let sent = self.window.send(&mut state);
        drop(state);
        self.producer.held = None;
        sent
    }
}

/// Fails unless every lit screen has a plane for a buffer that cannot be composed.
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
        state.wait_for_renderer(id);
        if state.output(id).is_none() {
            continue;
        }
        // The buffer stands in for the last frame, for as long as the renderer takes to look.
        let mut other = (Some(content), Some(buffer.clone()));
        let mut exchange = |state: &mut State| {
            if let Ok(source) = state.source(key) {
                std::mem::swap(&mut source.store.content, &mut other.0);
                std::mem::swap(&mut source.store.front, &mut other.1);
            }
            state.restack(key.window);
        };
        exchange(state);
        if state.try_plan(id, key.source, exchange) == Some(false) {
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
