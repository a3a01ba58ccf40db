//! The choice between drawing straight into a scanout buffer and drawing in the shadow.

use crate::display::id::SourceKey;
use crate::display::source::ShadowReason;
use crate::display::state::State;
use crate::{Rotation, Shadow};

/// Chooses between direct drawing and the shadow for a source's next frame. Returns the index of
/// the output whose buffer the frame is drawn in, or the reason for using the shadow.
///
/// The frame keeps this reason, and `scanout status` reports it.
#[inline]
pub(super) fn choose_canvas(state: &State, key: SourceKey) -> Result<usize, ShadowReason> {
    let unless = |holds: bool, reason: ShadowReason| if holds { Err(reason) } else { Ok(()) };
    unless(!key.is_window(), ShadowReason::IsLayer)?;
    unless(state.settings.shadow == Shadow::On, ShadowReason::Setting)?;
    let index = state.sole_output(key.window)?;
    let window = state.windows.iter().find(|window| window.id == key.window);
    let store = &window.ok_or(ShadowReason::NoScreen)?.sources[0].store;
    let output = &state.outputs[index];
    let (primary, view) = (&output.primary, &output.view);

    unless(
        primary.software_rotation != Rotation::Upright,
        ShadowReason::Rotated,
    )?;
    unless(
        view.screen != store.size || view.area != store.size.rect(),
        ShadowReason::Scaled,
    )?;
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
    let is_exhausted = (output.renderer.as_ref()).is_some_and(|it| !it.primary.can_lend());
    unless(is_exhausted, ShadowReason::NoFreeBuffer)?;
    Ok(index)
}
