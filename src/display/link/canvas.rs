//! The choice between drawing straight into a scanout buffer and drawing in the shadow.

use crate::display::id::SourceKey;
use crate::display::output::OutputState;
use crate::display::source::{FrameStore, ShadowReason};
use crate::display::state::State;
use crate::display::window::WindowState;
use crate::{Rotation, Shadow};

#[inline]
fn unless(holds: bool, reason: ShadowReason) -> Result<(), ShadowReason> {
    if holds { Err(reason) } else { Ok(()) }
}

/// Chooses between direct drawing and the shadow for a source's next frame. Returns the index of
/// the output whose buffer the frame is drawn in, or the reason for using the shadow. For a wall, any
/// of its outputs stands for the wall's buffers.
///
/// The frame keeps this reason, and `scanout status` reports it.
#[inline]
pub(super) fn choose_canvas(state: &State, key: SourceKey) -> Result<usize, ShadowReason> {
    unless(!key.is_window(), ShadowReason::IsLayer)?;
    unless(state.settings.shadow == Shadow::On, ShadowReason::Setting)?;
    let window = state.windows.iter().find(|window| window.id == key.window);
    let window = window.ok_or(ShadowReason::NoScreen)?;
    if !window.tiles.is_empty() {
        return choose_on_wall(state, window);
    }
    let index = state.sole_output(key.window)?;
    let output = &state.outputs[index];
    check_output(state, output, &window.sources[0].store)?;
    let is_exhausted = (output.renderer.as_ref()).is_some_and(|it| !it.primary.can_lend());
    unless(is_exhausted, ShadowReason::NoFreeBuffer)?;
    Ok(index)
}

#[inline(never)]
fn choose_on_wall(state: &State, window: &WindowState) -> Result<usize, ShadowReason> {
    let index =
        (state.outputs.iter()).position(|it| it.window == window.id && it.view.wall.is_some());
    let index = index.ok_or(ShadowReason::NoScreen)?;
    let buffers = state.walls.iter().find(|it| it.window == window.id);
    let (buffers, store) = (
        buffers.ok_or(ShadowReason::WallAcrossCards)?,
        &window.sources[0].store,
    );
    unless(buffers.size != store.size, ShadowReason::ScreenChanged)?;
    (state.outputs_of(window.id)).try_for_each(|it| check_output(state, it, store))?;
    buffers.check().map(|()| index)
}

/// Fails unless `output` can show the window's frames as they are drawn, in the card's memory.
#[inline(always)]
fn check_output(
    state: &State,
    output: &OutputState,
    store: &FrameStore,
) -> Result<(), ShadowReason> {
    let (primary, view) = (&output.primary, &output.view);
    unless(
        primary.software_rotation != Rotation::Upright,
        ShadowReason::Rotated,
    )?;
    let is_scaled = view.screen != store.size || view.area != store.size.rect();
    unless(is_scaled && view.wall.is_none(), ShadowReason::Scaled)?;
    output.shadow_reason.map_or(Ok(()), Err)?;
    unless(
        primary.format != store.format.into(),
        ShadowReason::Converted,
    )?;
    unless(primary.updates_in_place, ShadowReason::UpdatedInPlace)?;
    if state.settings.shadow == Shadow::Auto {
        unless(primary.can_vanish, ShadowReason::CardCanVanish)?;
        unless(
            primary.slow_reads && (store.preserved || store.reads_back),
            ShadowReason::SlowReads,
        )?;
    }
    Ok(())
}
