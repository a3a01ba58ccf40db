//! Calls from several threads, and from the child of a fork.

use std::time::Duration;

use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{ForkResult, fork};
use scanout::headless::Screen;
use scanout::{Buffer, Error, Event, Format, Rect, Size};
use suite_support::{
    model::{Model, arrow},
    pictures::Picture,
};

use crate::rig::*;

#[test]
fn draw_paints_again_after_a_mode_change_and_sends_only_its_damage() {
    let mut rig = Rig::new(card().damage_only(true));
    let (mut model, mut seen) = (Model::black(SMALL), Vec::new());
    let paint = |frame: &mut scanout::Frame<'_>| {
        seen.push((frame.size(), frame.age()));
        model = Model::black(frame.size());
        model.paint(frame, frame.size().rect(), 1);
        rig.card.plug(MAIN, fast(&[LARGE]));
    };
    rig.window.draw(paint).unwrap();
    assert_eq!(seen, [(SMALL, 0), (LARGE, 0)]);
    expect(&rig.card, &model);

    let (before, spot) = (rig.card.pixels_sent(), Rect::new(3, 4, 5, 6));
    let paint = |frame: &mut scanout::Frame<'_>| {
        model.paint(frame, spot, 2);
        frame.add_damage(spot);
    };
    rig.window.draw(paint).unwrap();
    expect(&rig.card, &model);
    assert_eq!(rig.card.pixels_sent() - before, 5 * 6);
}

#[test]
fn try_lock_gives_nothing_until_the_flip_that_an_event_announces() {
    let mut rig = Rig::new(card().screen(Screen::new().mode(SMALL, 10_000)));
    let mut refusals = 0;
    for _ in 0..6 {
        Model::show_new(&mut rig.window, 1);
        while rig.display.next_event().is_some() {}
        if rig.window.try_lock().unwrap().is_none() {
            refusals += 1;
            assert!(matches!(
                rig.display.wait_event(Some(PATIENCE)),
                Some(Event::Flipped { .. })
            ));
            assert!(rig.window.try_lock().unwrap().is_some());
        }
    }
    assert!(refusals > 0);
}

#[test]
fn a_waker_ends_a_wait_once_however_often_it_is_used() {
    let rig = Rig::new(card());
    let waker = rig.display.waker();
    std::thread::scope(|scope| {
        scope.spawn(|| waker.wake());
        assert_eq!(rig.display.wait_event(None), Some(Event::Woken));
    });
    (0..3).for_each(|_| waker.wake());
    assert_eq!(rig.news(), [Event::Woken]);
    drop(rig);
    waker.wake();
}

#[test]
fn frames_go_on_while_the_connectors_are_probed() {
    let mut rig = Rig::new(card());
    let mut model = Model::show_new(&mut rig.window, 1);
    rig.card.slow_probes(PATIENCE * 2);
    std::thread::scope(|scope| {
        let plugging = scope.spawn(|| rig.card.plug(SECOND, fast(&[SMALL])));
        (0..300)
            .for_each(|step| model.show_change(&mut rig.window, Rect::new(step % 90, 5, 3, 3), 2));
        expect(&rig.card, &model);
        assert!(!plugging.is_finished());
        rig.card.slow_probes(Duration::ZERO);
    });
}

#[test]
fn the_cursor_and_events_do_not_wait_for_a_frame_that_is_being_painted() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    let picture = Picture::rgb(Size::new(8, 8), Format::Xrgb8888, 1);
    let (mut layer, cursor) = (
        rig.window.layer(picture.size).build().unwrap(),
        rig.window.cursor_handle(),
    );
    rig.window.finish().unwrap();
    // The painter waits for this fence, for up to two seconds.
    let (fence, mut signal) = std::io::pipe().unwrap();
    let (buffer, commits) = (picture.in_memory(), rig.card.commits());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            layer
                .present_with(&buffer, None, Some(fence.into()))
                .unwrap()
        });
        wait_until("the frame is posted", || !Buffer::is_free(&buffer));
        cursor.set(Some(&arrow())).unwrap();
        for step in 0..=30 {
            cursor.move_to(step, step).unwrap();
            rig.display.next_event();
        }
        assert_eq!(rig.card.commits(), commits);
        std::io::Write::write_all(&mut signal, b"!").unwrap();
    });
    expect(&rig.card, &picture.at(&model, 0, 0).with_arrow(30, 30));
}

#[test]
#[allow(unsafe_code)]
fn a_forked_childs_calls_fail_and_its_drops_change_nothing() {
    let mut rig = Rig::new(card());
    let mut model = Model::show_new(&mut rig.window, 1);
    let mut layer = rig.window.layer(SMALL).build().unwrap();
    // SAFETY: the child only calls the library under test, and leaves with `_exit`.
    let child = match unsafe { fork() }.unwrap() {
        ForkResult::Parent { child } => child,
        ForkResult::Child => {
            let Rig {
                card,
                display,
                mut window,
            } = rig;
            let outcomes = [
                window.lock().map(drop),
                window.swap(),
                window.finish(),
                window.screenshot().map(drop),
                window.batch().map(drop),
                window.cursor_handle().move_to(1, 1),
                layer.draw(|_| {}),
                display.create_window().map(drop),
                display.set_mode("auto", "128x80"),
                display.set_power("auto", false),
            ];
            let failed = outcomes.iter().all(|it| matches!(it, Err(Error::Forked)));
            let quiet = display.wait_event(None).is_none() && display.outputs().is_empty();
            drop((layer, window, display));
            std::mem::forget(card);
            // SAFETY: it ends the process at once.
            unsafe { nix::libc::_exit(i32::from(!(failed && quiet))) }
        }
    };
    assert_eq!(waitpid(child, None), Ok(WaitStatus::Exited(child, 0)));
    model.show_change(&mut rig.window, Rect::new(1, 2, 3, 4), 2);
    expect(&rig.card, &model);
}
