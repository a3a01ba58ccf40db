//! `scanout tap`, `scanout type` and `scanout key`.

use anyhow::{Context, Result, bail, ensure};
use scanout::Modifiers;
use scanout::raw::UNICODE_KEYSYMS;
use xkeysym::key;

use crate::arguments::{Choice, Tap};
use crate::kiosk::{tell, word};

/// The most keys in one command. Their events fit the program's queue, and their request its limit.
const MOST_STROKES: usize = 500;

const NAMED_KEYS: [(&[&str], u32); 17] = [
    (&["enter", "return", "ret"], key::Return),
    (&["escape", "esc"], key::Escape),
    (&["tab"], key::Tab),
    (&["space", "spc"], key::space),
    (&["backspace"], key::BackSpace),
    (&["delete", "del"], key::Delete),
    (&["insert"], key::Insert),
    (&["home"], key::Home),
    (&["end"], key::End),
    (&["pageup", "pgup"], key::Page_Up),
    (&["pagedown", "pgdn"], key::Page_Down),
    (&["left"], key::Left),
    (&["right"], key::Right),
    (&["up"], key::Up),
    (&["down"], key::Down),
    (&["menu"], key::Menu),
    (&["plus"], key::plus),
];

/// The modifiers to hold, and a keysym.
type Stroke = (Modifiers, u32);

pub fn tap(
    Tap {
        x,
        y,
        output,
        choice,
    }: &Tap,
) -> Result<()> {
    ensure!(
        *x >= 0 && *y >= 0,
        "{x},{y} is outside the window, whose top left pixel is 0,0"
    );
    ensure!(
        !output.trim().eq_ignore_ascii_case("all"),
        "a tap goes to one output; name it"
    );
    if output.trim().eq_ignore_ascii_case("auto") {
        choice.require_one()?;
    }
    tell(*choice, &format!("tap {x} {y}"), &word(output))
}

pub fn type_text(choice: Choice, text: &str) -> Result<()> {
    let keysym = |character: char| match character {
        '\n' | '\r' => key::Return,
        '\t' => key::Tab,
        _ => UNICODE_KEYSYMS + u32::from(character),
    };
    let strokes = Vec::from_iter(
        text.replace("\r\n", "\n")
            .chars()
            .map(|it| (Modifiers::NONE, keysym(it))),
    );
    send(choice, &strokes)
}

pub fn press(choice: Choice, names: &[String]) -> Result<()> {
    send(
        choice,
        &names
            .iter()
            .map(|it| parse_stroke(it))
            .collect::<Result<Vec<_>>>()?,
    )
}

fn send(choice: Choice, strokes: &[Stroke]) -> Result<()> {
    ensure!(
        strokes.len() <= MOST_STROKES,
        "one command sends up to {MOST_STROKES} keys, not {}",
        strokes.len()
    );
    let words = String::from_iter(
        strokes
            .iter()
            .map(|(modifiers, keysym)| format!(" {} {keysym}", modifiers.bits())),
    );
    let kiosk = choice.require_one()?;
    kiosk
        .ask(&format!("keys{words}"))
        .map(drop)
        .with_context(|| kiosk.to_string())
}

/// Parses a key such as `F2`, `Page_Up` or `ctrl+c`.
fn parse_stroke(text: &str) -> Result<Stroke> {
    let lower = text.trim().to_lowercase();
    let (held, name) = match lower.strip_suffix('+') {
        Some(held) if held.is_empty() || held.ends_with('+') => (held, "+"),
        _ => lower.rsplit_once('+').unwrap_or(("", &lower)),
    };
    let mut modifiers = Modifiers::NONE;
    for modifier in held.split_terminator('+').map(str::trim) {
        modifiers |= match modifier {
            "shift" => Modifiers::SHIFT,
            "ctrl" | "control" => Modifiers::CTRL,
            "alt" => Modifiers::ALT,
            "super" | "logo" => Modifiers::LOGO,
            _ => bail!("there is no modifier {modifier:?}; choose from shift, ctrl, alt and super"),
        };
    }
    let (name, plain) = (name.trim(), name.replace(['_', '-', ' '], ""));
    let character = name
        .parse::<char>()
        .ok()
        .map(|it| UNICODE_KEYSYMS + u32::from(it));
    let function = plain
        .strip_prefix('f')
        .and_then(|it| it.parse::<u32>().ok());
    let function = function
        .filter(|it| (1..=12).contains(it))
        .map(|it| key::F1 + it - 1);
    let named = NAMED_KEYS
        .iter()
        .find(|it| it.0.contains(&&*plain))
        .map(|it| it.1);
    let keysym = character.or(function).or(named).with_context(|| {
        let names = NAMED_KEYS.map(|it| it.0[0]).join(", ");
        format!("there is no key {text:?}; give one character, f1 to f12, or one of {names}")
    })?;
    Ok((modifiers, keysym))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_understood_as_people_write_them() {
        let letter = |it: char| UNICODE_KEYSYMS + u32::from(it);
        for (text, stroke) in [
            ("Enter", (Modifiers::NONE, key::Return)),
            (" Page_Up", (Modifiers::NONE, key::Page_Up)),
            ("F12", (Modifiers::NONE, key::F12)),
            ("-", (Modifiers::NONE, letter('-'))),
            ("+", (Modifiers::NONE, letter('+'))),
            ("ctrl++", (Modifiers::CTRL, letter('+'))),
            (
                "Ctrl + Shift + C",
                (Modifiers::CTRL | Modifiers::SHIFT, letter('c')),
            ),
        ] {
            assert_eq!(parse_stroke(text).unwrap(), stroke, "{text}");
        }
        for text in ["", "f13", "ctrl+", "hyper+a", "entre"] {
            assert!(parse_stroke(text).is_err(), "{text}");
        }
    }
}
