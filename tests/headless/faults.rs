//! Drivers that refuse, lose events, lack vblank or run out of memory.

use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use scanout::headless::Screen;
use scanout::{Error, Event, Rect, Shadow};
use suite_support::model::Model;

use crate::rig::*;

fn spot(step: i32) -> Rect {
    Rect::new(step * 7 % 90, step * 5 % 60, 6, 4)
}

#[test]
fn a_refused_frame_shows_with_its_damage_while_the_program_sleeps() {
    let mut rig = Rig::new(card().damage_only(true));
    rig.card.refuse_commits(2);
    let mut model = Model::show_new(&mut rig.window, 1);
    expect(&rig.card, &model);
    rig.card.refuse_commits(5);
    model.show_change(&mut rig.window, spot(1), 2);
    expect(&rig.card, &model);
}

#[test]
fn endless_refusals_freeze_nothing_and_lose_no_damage() {
    for shadow in [Shadow::Off, Shadow::On] {
        let mut rig = Rig::with(card().damage_only(true), |b| b.shadow(shadow));
        let mut model = Model::show_new(&mut rig.window, 1);
        let shown = model.clone();
        rig.card.refuse_commits(u32::MAX);
        (0..20).for_each(|step| model.show_change(&mut rig.window, spot(step), step as u32 + 2));
        expect(&rig.card, &shown);
        rig.card.refuse_commits(0);
        expect(&rig.card, &model);
    }
}

#[test]
fn finishing_reports_a_frame_that_the_card_never_takes() {
    let mut rig = Rig::new(card());
    rig.card.refuse_commits(u32::MAX);
    Model::show_new(&mut rig.window, 1);
    assert!(matches!(rig.window.finish(), Err(Error::Busy(_))));
    rig.card.refuse_commits(0);
    rig.window.finish().unwrap();
}

#[test]
fn a_flip_whose_event_never_comes_is_made_again() {
    let mut rig = Rig::new(card().damage_only(true));
    let mut model = Model::show_new(&mut rig.window, 1);
    rig.card.lose_flips(1);
    model.show_change(&mut rig.window, spot(1), 2);
    wait_until("the flip is made again", || rig.card.commits() == 3);

    rig.card.lose_flips(u32::MAX);
    (2..5).for_each(|step| model.show_change(&mut rig.window, spot(step), step as u32));
    expect(&rig.card, &model);
}

#[test]
fn refused_async_flips_fall_back_once_and_are_logged() {
    let complaint = "refuses the asynchronous flips";
    assert!(warnings(complaint).is_empty());
    let mut rig = Rig::new(card().claims_async_flips(true));
    rig.window.set_swap_interval(0);
    for seed in 0..5 {
        expect(&rig.card, &Model::show_new(&mut rig.window, seed));
    }
    assert_eq!(warnings(complaint).len(), 1);
}

#[test]
fn without_vblank_a_timer_paces_frames_and_the_cpu_sleeps() {
    let period = Duration::from_millis(50);
    let mut rig = Rig::new(
        card()
            .screen(Screen::new().mode(SMALL, 20_000))
            .vblank(false),
    );
    let mut model = Model::show_new(&mut rig.window, 0);
    let cpu = || Duration::from(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).unwrap());
    let before = cpu();
    (0..10).for_each(|step| model.show_change(&mut rig.window, spot(step), 1));
    rig.window.finish().unwrap();
    assert!(cpu() - before < period * 5, "the thread spun");

    let flips = std::iter::from_fn(|| rig.display.next_event());
    let times: Vec<Duration> = flips
        .filter_map(|e| {
            if let Event::Flipped { time, .. } = e {
                Some(time)
            } else {
                None
            }
        })
        .collect();
    assert_eq!(times.len(), 11);
    assert!(
        times.windows(2).all(|pair| pair[1] - pair[0] >= period),
        "{times:?}"
    );
}

#[test]
fn with_memory_for_fewer_buffers_it_runs_with_fewer() {
    for (limit, interval) in [(1, 1), (1, 0), (2, 0)] {
        let card = card().damage_only(true).build();
        card.limit_buffers(Some(limit));
        let display = builder(&card).open().unwrap();
        let mut window = display.create_window().unwrap();
        window.set_swap_interval(interval);
        let mut model = Model::show_new(&mut window, 1);
        (0..30).for_each(|step| model.show_change(&mut window, spot(step), step as u32));
        expect(&card, &model);

        display.set_mode("auto", "128x80").unwrap();
        expect(&card, &model.centred(LARGE));
        expect(&card, &Model::show_new(&mut window, 2));
        drop(window);
        assert_eq!(card.buffers(), 0);
    }
}

#[test]
fn with_memory_for_no_buffer_the_error_says_so_and_nothing_leaks() {
    let card = card().build();
    card.limit_buffers(Some(0));
    let display = builder(&card).open().unwrap();
    let Err(Error::OutOfMemory(message)) = display.create_window() else {
        panic!("expected OutOfMemory");
    };
    assert!(
        message.contains("96x64 buffer") && message.contains("cma="),
        "{message}"
    );
    card.limit_buffers(None);
    assert_eq!(card.buffers(), 0);
    let mut window = display.create_window().unwrap();
    expect(&card, &Model::show_new(&mut window, 1));
}

#[test]
fn a_screen_that_comes_while_memory_is_short_lights_once_there_is_some() {
    let mut rig = Rig::new(card());
    let model = Model::show_new(&mut rig.window, 1);
    rig.card.unplug(MAIN);
    rig.card.limit_buffers(Some(0));
    rig.card.plug(MAIN, fast(&[SMALL]));
    assert!(rig.card.screen(MAIN).is_none());
    rig.card.limit_buffers(None);
    expect(&rig.card, &model);
}
