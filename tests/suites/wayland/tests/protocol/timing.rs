//! Frame callbacks, presentation time and idleness.

use std::time::{Duration, Instant};

use scanout::Size;
use scanout_wayland::Options;
use suite_wayland::{Rig, pattern};
use vkms_ci::wait_until;
use wayland_protocols::wp::idle_inhibit::zv1::client::zwp_idle_inhibit_manager_v1::ZwpIdleInhibitManagerV1;
use wayland_protocols::wp::presentation_time::client::wp_presentation::WpPresentation;
use wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::Event as Feedback;

use crate::{SIZE, card, plain, showing};

const FRAMES: usize = 30;

#[test]
fn frames_are_paced_with_a_screen_without_one_and_without_a_change() {
    let rig = plain();
    let (mut client, window, buffer) = showing(&rig);
    let presentation = client.bind::<WpPresentation>(1);
    let mut run = |is_changed: bool, feedback: &str| {
        let (start, commits_before) = (Instant::now(), rig.card.commits());
        let milliseconds = [(); FRAMES].map(|()| {
            if is_changed {
                window.surface.attach(Some(&buffer.buffer), 0, 0);
                window.surface.damage(0, 0, 1, 1);
            }
            presentation.feedback(&window.surface, &client.queue, ());
            let time = client.commit(&window.surface);
            client.wait_for(&["wp_presentation_feedback"]);
            time
        });
        // Not too fast. A slow machine can only make the time longer.
        assert!(start.elapsed() > Duration::from_secs(FRAMES as u64 - 3) / 60);
        // One commit shows a frame. One more may be left over from before the run.
        let commits = (rig.card.commits() - commits_before) as usize;
        let most = if is_changed { FRAMES + 1 } else { 1 };
        assert!(commits <= most, "{commits} commits for {FRAMES} frames");
        // Not too slow. A busy machine misses some refreshes, but a server that holds back its
        // callbacks never shows frames on consecutive refreshes.
        let gaps = milliseconds.windows(2).map(|it| it[1].wrapping_sub(it[0]));
        let refreshes = Vec::from_iter(gaps.map(|gap| (gap * 60 + 500) / 1000));
        let consecutive = refreshes.iter().filter(|&&count| count == 1).count();
        assert!(
            consecutive >= FRAMES / 5,
            "refreshes a frame: {refreshes:?}"
        );

        presentation.feedback(&window.surface, &client.queue, ());
        client.take_lines();
        window.surface.commit();
        client.wait_for(&["wp_presentation_feedback", feedback]);
    };
    run(true, "refresh: 16666666");
    run(false, "Presented");
    rig.card.unplug(Rig::OUTPUT);
    run(true, "Discarded");
    rig.card.plug(Rig::OUTPUT, Size::new(SIZE.0, SIZE.1));
    rig.wait_for(SIZE, pattern(0));
    run(true, "Presented");
}

#[test]
fn the_screen_goes_off_when_idle_unless_a_surface_on_it_objects() {
    let idle = Some(Duration::from_millis(100));
    let rig = Rig::new(
        card(),
        0,
        Options {
            idle,
            ..Options::default()
        },
    );
    let mut client = rig.client();
    let window = client.window(None);
    let manager = client.bind::<ZwpIdleInhibitManagerV1>(1);
    let inhibitor = manager.create_inhibitor(&window.surface, &client.queue, ());
    let _buffer = client.draw(&window.surface, SIZE, pattern(0));
    rig.wait_for(SIZE, pattern(0));
    for _ in 0..20 {
        client.commit(&window.surface);
        assert!(rig.screen().is_some());
    }
    inhibitor.destroy();
    client.flush();
    wait_until("the screen to go off", || rig.screen().is_none());
}

#[test]
fn feedback_has_the_times_and_numbers_of_the_screens_refreshes() {
    let rig = plain();
    let (mut client, window, buffer) = showing(&rig);
    let presentation = client.bind::<WpPresentation>(1);
    // Every other commit changes no pixel, and so has no flip of its own.
    let frames = [0, 1, 0, 1, 0, 1].map(|is_changed| {
        if is_changed == 1 {
            window.surface.attach(Some(&buffer.buffer), 0, 0);
            window.surface.damage(0, 0, 1, 1);
        }
        presentation.feedback(&window.surface, &client.queue, ());
        window.surface.commit();
        std::thread::sleep(Duration::from_millis(40));
        match client.wait_for(&["Presented"]).downcast_ref() {
            Some(&Feedback::Presented {
                tv_sec_lo,
                tv_nsec,
                seq_lo,
                ..
            }) => (Duration::new(tv_sec_lo.into(), tv_nsec), seq_lo),
            _ => unreachable!(),
        }
    });
    for pair in frames[1..].windows(2) {
        let (elapsed, refreshes) = (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
        let error = elapsed.abs_diff(Duration::from_secs(refreshes.into()) / 60);
        assert!(
            refreshes > 0 && error < Duration::from_micros(100),
            "{frames:?}"
        );
    }
}
