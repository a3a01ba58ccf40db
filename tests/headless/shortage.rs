//! Ordinary memory runs out.
//!
//! Each test refuses the mappings of one frame size. Its height is twice a large prime, so no frame
//! of another test has the same length.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::sync::Mutex;

use nix::errno::Errno;
use nix::libc::{self, c_int, c_void};
use scanout::{BufferFormat, ColorEncoding, ColorRange, Error, Event, Format, Layer, Rect, Size};
use suite_support::{model::Model, pictures::Picture};

use crate::rig::*;

/// The lengths that are refused, and how often each has been.
static REFUSALS: Mutex<BTreeMap<usize, u32>> = Mutex::new(BTreeMap::new());

/// Takes the place of the C library's function in this program.
#[unsafe(no_mangle)]
extern "C" fn mmap64(
    address: *mut c_void,
    length: usize,
    access: c_int,
    flags: c_int,
    fd: c_int,
    offset: i64,
) -> *mut c_void {
    type Map = extern "C" fn(*mut c_void, usize, c_int, c_int, c_int, i64) -> *mut c_void;
    if flags == libc::MAP_PRIVATE | libc::MAP_ANONYMOUS
        && let Some(count) = REFUSALS.lock().unwrap().get_mut(&length)
    {
        *count += 1;
        Errno::ENOMEM.set();
        return libc::MAP_FAILED;
    }
    // SAFETY: this is the prototype of the C library's function.
    let real = unsafe {
        std::mem::transmute::<*mut c_void, Map>(libc::dlsym(libc::RTLD_NEXT, c"mmap64".as_ptr()))
    };
    real(address, length, access, flags, fd, offset)
}

/// While this value lives, there is no memory for a new 32-bit frame of one size.
struct Shortage(usize);

impl Shortage {
    fn of(size: Size) -> Self {
        let length = (size.width as usize * 4).next_multiple_of(64) * size.height as usize;
        REFUSALS.lock().unwrap().insert(length, 0);
        Self(length)
    }

    fn refusals(&self) -> u32 {
        REFUSALS.lock().unwrap()[&self.0]
    }
}

impl Drop for Shortage {
    fn drop(&mut self) {
        REFUSALS.lock().unwrap().remove(&self.0);
    }
}

/// An opaque layer at the window's top left corner, and what has been drawn in it. Memory for a
/// second frame of its size runs out before the first is swapped.
fn painted_layer(rig: &Rig, size: Size) -> (Layer, Model, Shortage) {
    let layer = rig.window.layer(size).format(Format::Xrgb8888);
    let (mut layer, mut model) = (layer.build().unwrap(), Model::black(size));
    model.paint(&mut layer.lock().unwrap(), size.rect(), 7);
    let shortage = Shortage::of(size);
    layer.swap().unwrap();
    (layer, model, shortage)
}

fn stacked(window: &Model, layer: &Model) -> Model {
    Model::from_fn(window.size, |x, y| {
        match layer.size.rect().contains(x as i32, y as i32) {
            true => layer.at(x, y),
            false => window.at(x, y),
        }
    })
}

#[track_caller]
fn assert_nothing_lost(rig: &Rig) {
    let is_loss = |event: &Event| matches!(event, Event::ContentsLost { .. });
    assert!(!rig.news().iter().any(is_loss));
}

#[test]
fn a_still_layer_stays_when_its_spare_copy_cannot_be_mapped() {
    let (mut rig, size) = (Rig::new(card()), Size::new(65, 2 * 509));
    let (_layer, model, shortage) = painted_layer(&rig, size);
    // Drawing the window does not save the layer's frame. A second without drawing does.
    Model::show_new(&mut rig.window, 1);
    wait_until("the copy is tried", || shortage.refusals() > 0);
    let window = Model::show_new(&mut rig.window, 2);
    rig.window.finish().unwrap();
    assert_nothing_lost(&rig);
    expect(&rig.card, &stacked(&window, &model));

    rig.card.unplug(MAIN);
    rig.card.plug(MAIN, fast(&[SMALL]));
    expect(&rig.card, &stacked(&window, &model));
}

#[test]
fn a_layer_with_memory_for_one_frame_is_drawn_over_and_never_shown_half_done() {
    let (mut rig, size) = (Rig::new(card()), Size::new(65, 2 * 521));
    let mut window = Model::show_new(&mut rig.window, 1);
    let (mut layer, mut model, _shortage) = painted_layer(&rig, size);
    for seed in 2..6 {
        rig.window.finish().unwrap();
        let (before, area) = (stacked(&window, &model), Rect::new(seed * 9, 5, 8, 8));
        let mut frame = layer.lock().unwrap();
        assert_eq!(frame.age(), 1);
        model.paint(&mut frame, area, seed as u32);
        window = Model::show_new(&mut rig.window, seed as u32);
        rig.window.finish().unwrap();
        let shown = Model::of_image(&rig.card.screen(MAIN).unwrap());
        before.assert_same(&shown);
        frame.unlock().unwrap();
        layer.swap_with_damage(&[area]).unwrap();
        expect(&rig.card, &stacked(&window, &model));
    }
    assert_nothing_lost(&rig);
}

#[test]
fn a_frame_that_cannot_leave_the_cards_memory_is_still_composed_and_follows_the_screen() {
    let size = Size::new(98, 2 * 523);
    let mut rig = Rig::new(card().screen(fast(&[size])));
    let shortage = Shortage::of(size);
    let window = Model::show_new(&mut rig.window, 1);
    let (layer, model, _) = painted_layer(&rig, Size::new(20, 2 * 547));
    rig.window.finish().unwrap();
    assert_nothing_lost(&rig);
    expect(&rig.card, &stacked(&window, &model));
    drop(layer);
    rig.card.plug(MAIN, fast(&[LARGE]));
    expect(&rig.card, &window.centred(LARGE));
    assert_nothing_lost(&rig);
    assert!(shortage.refusals() > 0);
}

#[test]
fn a_film_that_cannot_be_converted_leaves_the_last_picture_until_there_is_memory() {
    let (mut rig, size) = (Rig::new(card()), Size::new(66, 2 * 541));
    let window = Model::show_new(&mut rig.window, 1);
    let (mut layer, model, shortage) = painted_layer(&rig, size);
    rig.window.finish().unwrap();
    let colours = (ColorEncoding::Bt709, ColorRange::Limited);
    let film = Picture::yuv(size, BufferFormat::Nv12, colours, 1);
    layer.present(&film.in_memory()).unwrap();
    assert!(matches!(rig.window.finish(), Err(Error::Busy(_))));
    expect(&rig.card, &stacked(&window, &model));
    // The pauses between attempts grow by half each time, until they last a second.
    assert!(shortage.refusals() < 100, "{} tries", shortage.refusals());
    drop(shortage);
    let expected = film.over(&window, size.rect(), size.rect(), 1.0);
    expect_close(&rig.card, &expected, 3);
}
