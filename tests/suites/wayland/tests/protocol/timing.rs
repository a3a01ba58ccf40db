//! Frame callbacks, presentation time and idleness.

use std::time::{Duration, Instant};

use scanout::Size;
use scanout_wayland::Options;
use suite_wayland::{Rig, pattern};
use vkms_ci::wait_until;
use wayland_protocols::wp::idle_inhibit::zv1::client::zwp_idle_inhibit_manager_v1::ZwpIdleInhibitManagerV1;
use wayland_protocols::wp::presentation_time::client::wp_presentation::WpPresentation;

use crate::{SIZE, card, plain, showing};

#[test]
fn frames_are_paced_with_a_screen_without_one_and_without_a_change() {
    let rig = plain();
    let (mut client, window, buffer) = showing(&rig);
    let presentation = client.bind::<WpPresentation>(1);
    let mut run = |is_changed: bool, feedback: &str| {
        let start = Instant::now();
        for _ in 0..12 {
            if is_changed {
                window.surface.attach(Some(&buffer.buffer), 0, 0);
                window.surface.damage(0, 0, 1, 1);
            }
            presentation.feedback(&window.surface, &client.queue, ());
            client.commit(&window.surface);
            client.wait_for(&["wp_presentation_feedback"]);
        }
        // A slow machine can only make this longer.
        assert!(start.elapsed() > Duration::from_secs(9) / 60);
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
    let rig = Rig::new(card(), 0, Options { idle, ping: None });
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
