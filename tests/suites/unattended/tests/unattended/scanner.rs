//! A barcode scanner types faster than the kernel's queue of events allows a reader to pause.

use suite_support::devices::Device;
use vkms_ci::{Force, Gpu, Guest, Machine, Test, tests};

use crate::keyboards;
use crate::puppet::{Launch, Puppet};

/// The guest's clock counts instructions, so a millisecond allows the same work however busy the host is.
pub fn machine() -> Machine {
    Machine::new().gpu(Gpu::Bochs).udev().count_instructions()
}

pub fn tests() -> Vec<Test> {
    tests![
        the_first_keys_arrive_whole,
        keys_arrive_whole_during_a_replug
    ]
}

fn barcode() -> String {
    ('A'..='Z').cycle().take(100).collect()
}

/// The screen is turned, which gives the service thread a whole frame to paint after a replug.
fn kiosk(guest: &Guest) -> (Device, Puppet) {
    // Code that has yet to be read from the host's disk would stall for a time that varies.
    guest.sh(&format!(
        "cat $(ldd {} | grep -o '/[^ ]*') >/dev/null",
        crate::puppet::BUILT
    ));
    let scanner = keyboards::keyboard(guest, "scanner");
    let launch = Launch::default().with("SCANOUT_MODE", "1920x1080");
    let mut puppet = launch.with("SCANOUT_ROTATE", "90").start().showing(1);
    puppet.wait_for_event("DeviceAdded { name: \"scanner\"");
    (scanner, puppet)
}

fn scanned(puppet: &mut Puppet) -> String {
    let events = puppet.wait_for_event("Released 28");
    let presses = events.iter().filter_map(|it| it.strip_prefix("Pressed "));
    presses
        .filter_map(|it| Some(it.split_once(' ')?.1))
        .collect()
}

fn the_first_keys_arrive_whole(guest: &Guest) {
    let (mut scanner, mut puppet) = kiosk(guest);
    keyboards::scan(&mut scanner, &barcode());
    assert_eq!(scanned(&mut puppet), barcode());
}

fn keys_arrive_whole_during_a_replug(guest: &Guest) {
    let (mut scanner, mut puppet) = kiosk(guest);
    keyboards::scan(&mut scanner, "A");
    assert_eq!(scanned(&mut puppet), "A");
    let card = guest.card(Gpu::Bochs);
    let connector = &card.connectors()[0];
    for (force, event) in [
        (Force::Off, "OutputRemoved"),
        (Force::Detect, "OutputAdded"),
    ] {
        // The scanner goes on until the program has dealt with the change.
        let (events, scans) = std::thread::scope(|threads| {
            let replug = threads.spawn(|| {
                card.force_connector(connector, force);
                puppet.wait_for_event(event)
            });
            let mut scans = 0;
            while scans == 0 || !replug.is_finished() {
                keyboards::scan(&mut scanner, &barcode());
                scans += 1;
            }
            (replug.join().unwrap(), scans)
        });
        puppet.put_back(events);
        for _ in 0..scans {
            assert_eq!(scanned(&mut puppet), barcode(), "around {event}");
        }
    }
}
