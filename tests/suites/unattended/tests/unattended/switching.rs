//! Checks of the VT that are shared by direct mode, logind and seatd.

use nix::sys::signal::Signal;
use vkms_ci::{Guest, Screen, wait_until};

use crate::console::{OTHER, OURS};
use crate::pictures::picture;
use crate::puppet::Puppet;

const KEY_A: u32 = 30;
const KEY_CTRL: u32 = 29;
const KEY_ALT: u32 = 56;

fn another_vt_works_and_the_picture_returns(guest: &Guest, screen: &Screen, puppet: Puppet) {
    let mut puppet = puppet.showing(1);
    screen.wait_for(&picture(1));
    wait_until("the keyboard to be muted", || OURS.is_muted());
    wait_for_keys(guest, &mut puppet);

    // Switch VTs by the keyboard, with a letter held down all the while.
    guest.key("a", true);
    puppet.wait_for_event(&format!("Pressed {KEY_A} a"));
    guest.key("ctrl", true);
    guest.key("alt", true);
    guest.press(&["f9"]);
    OTHER.wait_until_in_front();
    let mut events = puppet.wait_for_event("Paused");
    for key in ["a", "alt", "ctrl"] {
        guest.key(key, false);
    }
    OTHER.assert_usable(guest, screen);
    events.extend(puppet.take_events());
    for code in [KEY_A, KEY_CTRL, KEY_ALT] {
        let release = format!("Released {code} ");
        assert!(events.contains(&release), "key {code} is stuck: {events:?}");
    }
    let overheard = events.iter().any(|event| event.ends_with(" l"));
    assert!(!overheard, "keys typed on the other VT arrived: {events:?}");

    guest.press(&["ctrl", "alt", "f8"]);
    screen.wait_for(&picture(1));
    wait_for_keys(guest, &mut puppet);

    // A frame that is swapped while away shows on return, and not before.
    OTHER.activate();
    puppet.wait_for_event("Paused");
    puppet.draw(2);
    OTHER.assert_visible(screen);
    OURS.activate();
    screen.wait_for(&picture(2));
}

fn a_lock_holds_up_no_switch(_: &Guest, screen: &Screen, puppet: Puppet) {
    let mut puppet = puppet.showing(1);
    screen.wait_for(&picture(1));
    puppet.order("lock 2");
    OTHER.activate();
    OTHER.assert_visible(screen);
    OURS.activate();
    screen.wait_for(&picture(1));
    puppet.order("unlock");
    screen.wait_for(&picture(2));

    puppet.order("lock 3");
    OTHER.activate();
    OTHER.assert_visible(screen);
    puppet.order("unlock");
    OURS.activate();
    screen.wait_for(&picture(3));
}

fn a_password_never_reaches_the_console(guest: &Guest, screen: &Screen, puppet: Puppet) {
    let mut puppet = puppet.showing(1);
    screen.wait_for(&picture(1));
    wait_until("the keyboard to be muted", || OURS.is_muted());
    wait_for_keys(guest, &mut puppet);
    let _shell = OURS.open();
    guest.type_text("pw\nz");
    puppet.wait_for_event("Pressed 44 z");
    assert!(!OURS.has_unread_line());
    puppet.process.signal(Signal::SIGKILL);
    OURS.assert_usable(guest, screen);
}

fn a_start_behind_another_vt_waits(_: &Guest, screen: &Screen, mut puppet: Puppet) {
    OTHER.activate();
    puppet.tell("open");
    puppet
        .process
        .wait_for_quiet(std::time::Duration::from_millis(200));
    OTHER.assert_visible(screen);
    assert_eq!(crate::console::Vt::in_front(), OTHER);
    assert!(!OTHER.is_graphical() && !OTHER.is_muted());

    OURS.activate();
    assert_eq!(puppet.reply(), "ok");
    puppet.draw(1);
    screen.wait_for(&picture(1));
}

fn a_display_can_be_closed_and_opened_again(guest: &Guest, screen: &Screen, mut puppet: Puppet) {
    let (files, children) = (puppet.process.open_files(), puppet.process.children());
    for number in [1, 2] {
        puppet = puppet.showing(number);
        screen.wait_for(&picture(number));
        puppet.order("close");
        assert_eq!(puppet.process.children(), children);
        assert_eq!(puppet.process.open_files(), files);
        OURS.assert_usable(guest, screen);
    }
}

/// Waits until keys arrive, with no modifier left over. Input starts after the first picture.
pub fn wait_for_keys(guest: &Guest, puppet: &mut Puppet) {
    wait_until("a plain key", || {
        guest.press(&["b"]);
        puppet.take_events().iter().any(|it| it == "Pressed 48 b")
    });
}

type Check = fn(&Guest, &Screen, Puppet);

/// The shared checks. Each is given a puppet that has not opened its display yet, on the VT `OURS`,
/// which is in front.
pub const CHECKS: [(&str, Check); 5] = {
    macro_rules! named {
        ($($check:ident),*) => { [$((stringify!($check), $check)),*] };
    }
    named![
        another_vt_works_and_the_picture_returns,
        a_lock_holds_up_no_switch,
        a_password_never_reaches_the_console,
        a_start_behind_another_vt_waits,
        a_display_can_be_closed_and_opened_again
    ]
};
