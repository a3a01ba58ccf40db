//! Joins screens into a wall: works out the wall's size, and each screen's place in it.

use std::sync::Arc;

use super::modes;
use super::targets::{view, view_without_screen};
use crate::Size;
use crate::display::card::{self, Card};
use crate::display::id::WindowId;
use crate::display::output::{ModeRequest, WallBuffers};
use crate::display::state::{Guard, State};
use crate::pixel::Rect;
use crate::settings::{Settings, Wall};

/// The wall's size, and the top left corner of each of its screens. `tiles` has the size of each
/// screen within its margins, or `None` for a screen that has never been seen.
///
/// A column is as wide as its widest screen, and a row is as high as its highest.
fn arrange(wall: &Wall, tiles: &[Option<Size>], settings: &Settings) -> (Size, Vec<[i32; 2]>) {
    let assumed = tiles.iter().flatten().next().copied();
    let assumed = assumed.unwrap_or(view_without_screen(settings).area.size());
    // `SCANOUT_ROTATE` turns the wall as a whole, so the screens change places for the viewer.
    let turn = settings.rotate.unwrap_or_default().inverse();
    let grid = Size::new(wall.columns as u32, (tiles.len() / wall.columns) as u32);
    let cell = |index: usize| {
        let listed = Rect::new(
            (index % wall.columns) as i32,
            (index / wall.columns) as i32,
            1,
            1,
        );
        let seen = turn.apply_to_rect(listed, grid);
        [seen.x as usize, seen.y as usize]
    };
    let (mut corners, mut extent) = (vec![[0; 2]; tiles.len()], [0_i32; 2]);
    for (axis, extent) in extent.iter_mut().enumerate() {
        let mut start = 0_i32;
        for line in 0..tiles.len() {
            for index in (0..tiles.len()).filter(|&it| cell(it)[axis] == line) {
                let size = tiles[index].unwrap_or(assumed).rect();
                corners[index][axis] = start;
                *extent = (*extent).max(start.saturating_add([size.width, size.height][axis]));
            }
            start = extent.saturating_add(settings.bezel[axis].into());
        }
    }
    (Size::new(extent[0] as u32, extent[1] as u32), corners)
}

fn bounds(size: Size, area: Rect, [left, top]: [i32; 2]) -> Rect {
    size.rect().moved(area.x - left, area.y - top)
}

/// The [`View::wall`](crate::display::output::View::wall) that the first connected screen of `wall`
/// would have, if each screen got its best mode.
pub(crate) fn predict(wall: &Wall, cards: &[Card], settings: &Settings) -> Option<Rect> {
    let area = |name| {
        let screen = card::named(cards, name).filter(|it| it.connector.has_screen())?;
        let current = screen.card.topology.current_mode(screen.connector);
        let modes = modes::candidates(
            screen.connector,
            ModeRequest::Described(settings.mode),
            current,
        );
        Some(view(settings, screen.connector, *modes.first()?).area)
    };
    let areas = Vec::from_iter(wall.names.iter().map(area));
    let tiles = Vec::from_iter(areas.iter().map(|it| it.map(Rect::size)));
    let (size, corners) = arrange(wall, &tiles, settings);
    let first = areas.iter().position(Option::is_some)?;
    Some(bounds(size, areas[first]?, corners[first]))
}

/// If the window is on a wall, gives each of its outputs its place, and returns the index of the output
/// that is listed first. A screen that is missing keeps the room that it last had.
pub(super) fn place_outputs(state: &mut State, id: WindowId) -> Option<usize> {
    let State {
        windows,
        outputs,
        cards,
        settings,
        ..
    } = state;
    let window = windows.iter_mut().find(|it| it.id == id)?;
    let wall = window.wanted.wall()?;
    let output_of = |name| {
        let screen = card::named(cards, name)?;
        outputs
            .iter()
            .position(|it| (it.id, it.window) == (screen.port.id, id))
    };
    let indices = Vec::from_iter(wall.names.iter().map(output_of));
    for (tile, index) in window.tiles.iter_mut().zip(&indices) {
        *tile = index.map(|it| outputs[it].view.area.size()).or(*tile);
    }
    let (size, corners) = arrange(wall, &window.tiles, settings);
    for (index, corner) in indices.iter().zip(corners) {
        if let &Some(index) = index {
            let view = &mut outputs[index].view;
            view.wall = Some(bounds(size, view.area, corner));
        }
    }
    indices.into_iter().flatten().next()
}

/// Gives a wall's window buffers that all its screens can show, if they are on one card with atomic
/// mode setting. Buffers that no longer suit the wall are freed.
pub(super) fn provide_buffers(state: &mut Guard<'_>, id: WindowId) {
    let first = state.outputs_of(id).next().filter(|first| {
        first.view.wall.is_some()
            && first.device.traits().atomic
            && state.outputs_of(id).all(|it| it.card == first.card)
    });
    let device = first.map(|it| Arc::clone(&it.device));
    let size = state.window(id).map(|it| it.size()).ok();
    let wanted = device.as_ref().map(|it| it.traits().id).zip(size);
    let old = state.walls.iter().position(|it| it.window == id);
    if old.map(|index| (state.walls[index].card, state.walls[index].size)) == wanted {
        return;
    }
    if let Some(index) = old {
        let old = state.walls.remove(index);
        state.save_window(id);
        if let Ok(window) = state.window(id) {
            window.sources[0].store.release_wall_buffer();
        }
        state.restack(id);
        state.unlocked(|| drop(old));
    }
    if let Some((device, size)) = device.zip(size) {
        state.walls.push(WallBuffers::new(id, device, size));
    }
}
