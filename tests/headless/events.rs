//! The display's pollable fd, the event queue, timestamps and swap intervals.

use std::os::fd::AsFd;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::time::{ClockId, clock_gettime};
use scanout::headless::Screen;
use scanout::{Display, Event, InputEvent, Rect};
use suite_support::model::Model;

use crate::rig::*;

fn is_readable(display: &Display, timeout: Duration) -> bool {
    let mut fds = [PollFd::new(display.as_fd(), PollFlags::POLLIN)];
    poll(&mut fds, PollTimeout::try_from(timeout).unwrap()).unwrap() == 1
}

/// Waits on the fd for the next flip, as an event loop would. Returns its frame, time and `shown`.
fn next_flip(display: &Display) -> (u64, Duration, bool) {
    loop {
        assert!(is_readable(display, PATIENCE));
        if let Some(Event::Flipped {
            frame, time, shown, ..
        }) = display.next_event()
        {
            return (frame, time, shown);
        }
    }
}

fn monotonic() -> Duration {
    clock_gettime(ClockId::CLOCK_MONOTONIC).unwrap().into()
}

#[test]
fn each_swap_makes_the_fd_readable_with_a_timestamped_flip() {
    for vblank in [true, false] {
        let mut rig = Rig::new(card().vblank(vblank));
        assert!(!is_readable(&rig.display, Duration::ZERO));
        for count in 1..=50 {
            let before = monotonic();
            let model = Model::show_new(&mut rig.window, count as u32);
            let (frame, time, shown) = next_flip(&rig.display);
            assert_eq!((frame, shown), (count, true));
            assert!((before..=monotonic()).contains(&time));
            model.assert_same(&Model::of_image(&rig.card.screen(MAIN).unwrap()));
            assert!(!is_readable(&rig.display, Duration::ZERO));
        }
    }
}

#[test]
fn input_has_the_time_at_which_it_happened_and_not_at_which_it_is_read() {
    let rig = Rig::new(card());
    let inject = |dy| {
        let before = monotonic();
        rig.card.inject(InputEvent::Scroll { dx: 0.0, dy });
        before..=monotonic()
    };
    for injected in [1.0, 2.0].map(inject) {
        let Some(Event::Input { time, .. }) = rig.display.next_event() else {
            panic!("the injected event is missing");
        };
        assert!(injected.contains(&time), "{time:?} outside {injected:?}");
    }
}

#[test]
fn an_event_loop_keeps_turning_while_the_screen_is_away() {
    let mut rig = Rig::new(card());
    rig.card.pause();
    let mut last = Duration::ZERO;
    for count in 1..=20 {
        Model::show_new(&mut rig.window, 1);
        let (frame, time, shown) = next_flip(&rig.display);
        assert_eq!((frame, shown), (count, false));
        assert!(
            time - last >= Duration::from_millis(1),
            "frames are not throttled"
        );
        last = time;
    }
}

#[test]
fn a_swap_interval_of_three_holds_each_frame_for_three_refreshes() {
    for vblank in [true, false] {
        let mut rig = Rig::new(
            card()
                .screen(Screen::new().mode(SMALL, 200_000))
                .vblank(vblank),
        );
        rig.window.set_swap_interval(3);
        let mut show = |seed| {
            Model::show_new(&mut rig.window, seed);
            next_flip(&rig.display).1
        };
        let times: Vec<Duration> = (0..8).map(&mut show).collect();
        assert!(
            times[1..]
                .windows(2)
                .all(|pair| pair[1] - pair[0] >= Duration::from_millis(15)),
            "{times:?}"
        );
    }
}

#[test]
fn at_interval_zero_frames_replace_each_other_and_the_last_shows() {
    let mut rig = Rig::new(
        card()
            .screen(Screen::new().mode(SMALL, 10_000))
            .damage_only(true),
    );
    rig.window.set_swap_interval(0);
    let mut model = Model::show_new(&mut rig.window, 1);
    (0..500).for_each(|step| {
        model.show_change(
            &mut rig.window,
            Rect::new(step % 90, step % 60, 3, 3),
            step as u32,
        )
    });
    expect(&rig.card, &model);
    assert!(rig.card.commits() < 500);
    assert!(rig.card.buffers() <= 4);
}

#[test]
fn a_thread_that_waits_for_events_does_not_starve_one_that_draws() {
    let mut rig = Rig::new(card());
    let display = rig.display.clone();
    let listener = std::thread::spawn(move || {
        let events = std::iter::from_fn(|| display.wait_event(Some(PATIENCE)));
        events
            .take_while(|event| !matches!(event, Event::Input { .. }))
            .last()
    });
    let mut model = Model::show_new(&mut rig.window, 1);
    (0..300).for_each(|step| {
        model.show_change(&mut rig.window, Rect::new(step % 90, 5, 3, 3), step as u32)
    });
    rig.window.finish().unwrap();
    rig.card.inject(InputEvent::Scroll { dx: 0.0, dy: 1.0 });
    assert!(matches!(
        listener.join().unwrap(),
        Some(Event::Flipped { frame: 301, .. })
    ));
    assert_eq!(
        rig.card.commits(),
        301,
        "an event was missed, and its flip made again"
    );
}

#[test]
fn waiting_with_nothing_to_come_times_out() {
    assert_eq!(
        Rig::new(card())
            .display
            .wait_event(Some(Duration::from_millis(5))),
        None
    );
}

#[test]
fn a_flip_has_a_sequence_number_and_is_synchronised_only_at_a_vblank() {
    let flips = |card| {
        let mut rig = Rig::new(card);
        [1, 2, 3].map(|seed| {
            Model::show_new(&mut rig.window, seed);
            match rig.display.wait_event(Some(PATIENCE)) {
                Some(Event::Flipped {
                    sequence,
                    synchronised,
                    time,
                    ..
                }) => (sequence, synchronised, time),
                other => panic!("{other:?}"),
            }
        })
    };
    let [mode_set, second, third] = flips(card());
    assert_eq!((mode_set.0, mode_set.1), (None, false));
    assert!(second.1 && third.1);
    // The screen refreshes once in a millisecond.
    let refreshes = third.0.unwrap() - second.0.unwrap();
    assert_eq!(third.2 - second.2, Duration::from_millis(refreshes.into()));
    for (sequence, synchronised, _) in flips(card().vblank(false)) {
        assert_eq!((sequence, synchronised), (None, false));
    }
}
