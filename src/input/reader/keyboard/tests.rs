use super::*;
use crate::input::KeyboardLayout;
use crate::input::reader::keymap::of_layout;

const SHIFT: i32 = 42;
const CTRL: i32 = 29;
const ALT: i32 = 56;
const ALT_GR: i32 = 100;
const A: i32 = 30;
const C: i32 = 46;
const E: i32 = 18;
const Q: i32 = 16;
const ENTER: i32 = 28;
const F2: i32 = 60;

/// Presses each positive code and releases each negative code.
fn play(keyboard: &mut Keyboard, codes: &[i32]) -> Vec<Action> {
    let mut out = Vec::new();
    for &code in codes {
        match code > 0 {
            true => keyboard.press(code.unsigned_abs(), Time::ZERO, Time::ZERO, &mut out),
            false => keyboard.release(code.unsigned_abs(), Time::ZERO, &mut out),
        }
    }
    out
}

fn keys(actions: &[Action]) -> impl Iterator<Item = &KeyEvent> {
    actions.iter().filter_map(|action| match action {
        Action::Deliver {
            event:
                TimedEvent {
                    event: InputEvent::Key(key),
                    ..
                },
            ..
        } => Some(key),
        _ => None,
    })
}

fn typed(layout: LoadKeymap, codes: &[i32]) -> String {
    let actions = play(&mut Keyboard::new(layout, true), codes);
    keys(&actions).map(|key| key.text.as_str()).collect()
}

fn german() -> Box<dyn Keymap> {
    of_layout(&KeyboardLayout::named("de"))
}

#[test]
fn a_german_layout_types_umlauts_and_its_third_level() {
    let codes = [40, -40, SHIFT, 40, -40, -SHIFT, ALT_GR, Q, -Q, -ALT_GR];
    assert_eq!(typed(german, &codes), "äÄ@");
}

#[test]
fn a_dead_key_joins_the_next_letter() {
    assert_eq!(typed(german, &[13, -13, SHIFT, E, -E, -SHIFT, E]), "Ée");
    assert_eq!(typed(german, &[13, -13, Q, -Q]), "q");
}

#[test]
fn shortcuts_and_control_keys_type_nothing() {
    assert_eq!(typed(german, &[ENTER, -ENTER, CTRL, A, -A, 2, -2]), "");
}

#[test]
fn an_unknown_layout_falls_back_to_us() {
    assert_eq!(
        typed(|| of_layout(&KeyboardLayout::named("klingon")), &[40]),
        "'"
    );
}

#[test]
fn a_release_has_the_symbol_of_its_press() {
    let actions = play(&mut Keyboard::new(german, true), &[SHIFT, A, -SHIFT, -A]);
    assert_eq!(keys(&actions).last().unwrap().keysym, u32::from(b'A'));
}

#[test]
fn a_held_key_repeats_after_the_delay_until_released() {
    let mut keyboard = Keyboard::new(german, true);
    play(&mut keyboard, &[SHIFT]);
    assert_eq!(keyboard.deadline(), None);
    play(&mut keyboard, &[A, -SHIFT]);
    let due = keyboard.deadline().unwrap();

    let mut out = Vec::new();
    keyboard.repeat(due - REPEAT_INTERVAL, &mut out);
    assert_eq!(out, []);
    let late = due + 100 * REPEAT_INTERVAL;
    keyboard.repeat(late, &mut out);
    keyboard.repeat(late, &mut out);
    let repeats: Vec<_> = keys(&out).map(|key| (key.state, &*key.text)).collect();
    assert_eq!(repeats, [(KeyState::Repeated, "a")]);
    assert!(matches!(&out[0], Action::Deliver { event, .. } if event.time == late));

    play(&mut keyboard, &[-A]);
    assert_eq!(keyboard.deadline(), None);
}

#[test]
fn console_keys_work_on_any_layout_and_on_none() {
    let without_layouts = Keyboard::new(|| Box::new(UsKeymap::default()), true);
    let russian = Keyboard::new(|| of_layout(&KeyboardLayout::named("ru")), true);
    for mut keyboard in [Keyboard::new(german, true), russian, without_layouts] {
        let actions = play(&mut keyboard, &[CTRL, ALT, F2, -F2, -ALT, C, -C, -CTRL, C]);
        let is_shortcut = |action: &&Action| !matches!(action, Action::Deliver { .. });
        let shortcuts: Vec<_> = actions.iter().filter(is_shortcut).collect();
        assert_eq!(shortcuts, [&Action::SwitchVt(2), &Action::Interrupt]);
        assert!(keys(&actions).all(|key| key.code != F2 as u32));
    }
}

#[test]
fn with_console_keys_off_they_are_ordinary_keys() {
    let actions = play(&mut Keyboard::new(german, false), &[CTRL, C, ALT, F2]);
    assert_eq!((actions.len(), keys(&actions).count()), (4, 4));
}

#[test]
fn a_pin_pad_types_digits_until_num_lock_is_switched_off() {
    assert_eq!(typed(german, &[79, -79, 82, -82, 69, -69, 79, -79]), "10");
}
