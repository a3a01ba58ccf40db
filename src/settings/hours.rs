//! `SCANOUT_HOURS`: a week's opening hours, as people write them.

use std::ops::Range;

use super::words::Parsed;
use crate::error::text::printable;

const DAY: u16 = 24 * 60;
const WEEK: u16 = 7 * DAY;
const DAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// For each day from Monday, the minutes after its midnight in which the screen is on. A range may
/// reach into the next day.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hours([Vec<Range<u16>>; 7]);

#[derive(Clone, Copy, PartialEq)]
enum Token {
    /// The first and the last day, where Monday is 0.
    Days(usize, usize),
    Time(Time),
    Dash,
    Closed,
}

#[derive(Clone, Copy, PartialEq)]
struct Time {
    minutes: u16,
    dial: Dial,
}

/// Which clock a time was read from.
#[derive(Clone, Copy, PartialEq)]
enum Dial {
    TwentyFour,
    /// The time was written with `am` or `pm`. `minutes` is already converted to the 24-hour clock.
    Twelve,
    /// As with `5` or `5:30`.
    Either,
}

impl Hours {
    /// Whether the screen is on at every minute of the week.
    pub fn is_always(&self) -> bool {
        Self::parse("always").is_ok_and(|always| *self == always)
    }

    pub(super) fn parse(value: &str) -> Parsed<Self> {
        let text = match value.to_ascii_lowercase().as_str() {
            "" | "always" | "default" | "24/7" => "0-24".into(),
            text => text.replace("a.m", "am").replace("p.m", "pm"),
        };
        tokens(&text).and_then(|it| Self::of(&it)).map_err(|cause| {
            format!(
                "always, or hours such as 07:00-22:00 or \"Mon-Fri 7am-10pm; Sat 9-18\". {cause}"
            )
        })
    }

    fn of(mut tokens: &[Token]) -> Result<Self, String> {
        use Token::{Closed, Dash, Days, Time};
        let mut hours = Self::default();
        while !tokens.is_empty() {
            let (mut days, mut ranges) = (Vec::new(), Vec::new());
            while let [Days(first, _), Dash, Days(_, last), rest @ ..]
            | [Days(first, last), rest @ ..] = tokens
            {
                days.extend((0..=(last + 7 - first) % 7).map(|it| (first + it) % 7));
                tokens = rest;
            }
            while let [Time(start), Dash, Time(end), rest @ ..] = tokens {
                ranges.push(range(*start, *end)?);
                tokens = rest;
            }
            match tokens {
                _ if !ranges.is_empty() => {}
                [Closed, rest @ ..] if !days.is_empty() => tokens = rest,
                [] => return Err("Days must stand before their hours".into()),
                _ => {
                    return Err(
                        "Each opening needs a start and an end, with a dash between them".into(),
                    );
                }
            }
            if days.is_empty() {
                days.extend(0..7);
            }
            for day in days {
                // In `7-22; Sun 10-16` the second rule is an exception to the first.
                let overlaps = |old: &Range<u16>| {
                    ranges
                        .iter()
                        .any(|it| it.start < old.end && old.start < it.end)
                };
                if ranges.is_empty() || hours.0[day].iter().any(overlaps) {
                    hours.0[day].clear();
                }
                hours.0[day].extend_from_slice(&ranges);
            }
        }
        match hours == Self::default() {
            true => Err("These hours would never switch the screen on".into()),
            false => Ok(hours),
        }
    }

    /// Whether the screen is on at `minute` after midnight on `day`, where Monday is 0.
    pub fn is_open(&self, day: u16, minute: u16) -> bool {
        (0..).zip(&self.0).any(|(start, ranges): (u16, _)| {
            let since_midnight = (WEEK + day * DAY + minute - start * DAY) % WEEK;
            ranges.iter().any(|it| it.contains(&since_midnight))
        })
    }
}

fn range(start: Time, end: Time) -> Result<Range<u16>, String> {
    let is_unclear = match (start.dial, end.dial) {
        // `9-5` may end in the afternoon, or in the night.
        (Dial::Either | Dial::TwentyFour, Dial::Either) => {
            start.minutes < 13 * 60 && end.minutes <= start.minutes
        }
        (Dial::Twelve, Dial::Either) => true,
        // `7-10pm` may start in the morning, or in the evening.
        (Dial::Either, Dial::Twelve) => {
            start.minutes < 12 * 60
                && (end.minutes > start.minutes + 12 * 60 || end.minutes <= start.minutes)
        }
        _ => false,
    };
    if is_unclear {
        return Err("A time here could be in the morning or after noon; add am or pm, or write 05:00 or 17:00".into());
    }
    let (start, end) = (start.minutes % DAY, end.minutes % DAY);
    Ok(start..if end > start { end } else { end + DAY })
}

/// Splits `text` into runs of letters and runs of a time's characters. Other punctuation only separates.
fn tokens(mut text: &str) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let run = |belongs: fn(char) -> bool| text.find(|c| !belongs(c)).unwrap_or(text.len());
        let (word, rest) = text.split_at(match first {
            '0'..='9' => run(|c| c.is_ascii_digit() || ":.h".contains(c)),
            _ if first.is_alphabetic() => run(char::is_alphabetic),
            _ => first.len_utf8(),
        });
        text = rest;
        let unknown = || {
            format!(
                "\"{}\" is neither a time nor a day in English",
                printable(word)
            )
        };
        let exact = |minutes: u16| {
            Token::Time(Time {
                minutes,
                dial: Dial::TwentyFour,
            })
        };
        let token = match (word, tokens.last_mut()) {
            ("," | ";" | ":" | "." | "&" | "/" | "and" | "from" | "h" | "uhr", _) => continue,
            _ if first.is_whitespace() => continue,
            ("am" | "pm", Some(Token::Time(time))) if (60..13 * 60).contains(&time.minutes) => {
                time.minutes = time.minutes % (12 * 60) + if word == "pm" { 12 * 60 } else { 0 };
                time.dial = Dial::Twelve;
                continue;
            }
            ("am" | "pm", _) => return Err(format!("\"{word}\" must follow an hour from 1 to 12")),
            ("-" | "‐" | "‑" | "–" | "—" | "−" | "~" | "to" | "until", _) => Token::Dash,
            ("closed" | "off", _) => Token::Closed,
            ("noon", _) => exact(12 * 60),
            ("midnight", _) => exact(0),
            ("daily", _) => Token::Days(0, 6),
            ("weekdays", _) => Token::Days(0, 4),
            ("weekend" | "weekends", _) => Token::Days(5, 6),
            _ if first.is_ascii_digit() => Token::Time(time(word).ok_or_else(unknown)?),
            _ => {
                let stem = word.strip_suffix('s').unwrap_or(word);
                let day = DAYS
                    .iter()
                    .position(|it| stem.len() >= 2 && it.starts_with(stem));
                day.map(|it| Token::Days(it, it)).ok_or_else(unknown)?
            }
        };
        tokens.push(token);
    }
    Ok(tokens)
}

/// Parses `7`, `7:30`, `7.30`, `7h30`, `07:30:00` or `0730`.
fn time(word: &str) -> Option<Time> {
    let parts = Vec::from_iter(word.trim_end_matches(['.', 'h']).split([':', '.', 'h']));
    let (hours, minutes) = match parts[..] {
        [digits] if digits.len() > 2 => digits.split_at(digits.len() - 2),
        [hours] => (hours, "00"),
        [hours, minutes] | [hours, minutes, "00"] => (hours, minutes),
        _ => return None,
    };
    let (hour, minute): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    let total = u16::from(hour) * 60 + u16::from(minute);
    let dial = if hours.starts_with('0') || hour > 12 {
        Dial::TwentyFour
    } else {
        Dial::Either
    };
    (minutes.len() == 2 && minute < 60 && total <= DAY).then_some(Time {
        minutes: total,
        dial,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hours_as_people_type_them_mean_the_clean_ones() {
        let week = "Mon-Fri 07:00-22:00; Sat 09:00-18:00";
        for (clean, typed) in [
            (
                "07:00-22:00",
                &[
                    "7-22",
                    "7am-10pm",
                    "7 A.M. to 10 P.M.",
                    "07:00–22:00",
                    "7 — 22",
                    "0700-2200",
                    "7h-22h",
                    "7.00 - 22.00 Uhr",
                    "daily 7-22",
                    "07:00:00-22:00:00",
                ][..],
            ),
            ("22:00-02:00", &["22-2", "10pm-2am"]),
            ("09:00-17:30", &["9-5:30pm", "9h00-17h30"]),
            ("12:00-24:00", &["12pm-12am", "noon-midnight", "12-0"]),
            ("always", &["", "24/7", "0-24", "00:00-00:00"]),
            (
                week,
                &[
                    "mo-fr 7-22, sa 9-18, Sunday closed",
                    "Weekdays: 7am–10pm\nSaturdays 9-18;",
                    "7-22; Sat 9-18; Sun off",
                ],
            ),
            ("Fri,Sat,Sun,Mon 8-12", &["Fri-Mon 8-12"]),
            ("Tue 8-12, 14-18", &["Tues 8-12; Tue 14-18"]),
        ] {
            for typed in typed {
                assert_eq!(
                    Hours::parse(typed),
                    Ok(Hours::parse(clean).unwrap()),
                    "{typed}"
                );
            }
        }
    }

    #[test]
    fn an_opening_ends_on_its_minute_and_may_cross_the_end_of_the_week() {
        let hours = Hours::parse("Wed 07:00-22:00; Sun 22:00-02:00").unwrap();
        let open = (0..WEEK).filter(|it| hours.is_open(it / DAY, it % DAY));
        assert!(
            open.eq((0..120)
                .chain(2 * DAY + 420..2 * DAY + 1320)
                .chain(WEEK - 120..WEEK))
        );
    }

    #[test]
    fn unclear_hours_are_refused_with_the_cause() {
        for (typed, cause) in [
            ("9-5", "morning or after noon"),
            ("09:00-5:30", "morning or after noon"),
            ("7-10pm", "morning or after noon"),
            ("7am-10", "morning or after noon"),
            ("7", "a start and an end"),
            ("7-25", "\"25\" is neither"),
            ("7:5-22", "\"7:5\" is neither"),
            ("7-99999999", "\"99999999\" is neither"),
            ("7am-22pm", "from 1 to 12"),
            ("Di 7-22", "\"di\" is neither"),
            ("7-22 Mon-Fri", "before their hours"),
            ("Sun closed", "never"),
        ] {
            let error = Hours::parse(typed).unwrap_err();
            assert!(error.contains(cause), "{typed}: {error}");
        }
    }
}
