//! Where everything on the board goes, for a screen of any shape.

use jiff::civil::DateTime;
use kms_scene::{
    draw::{Align, Sketch, Stencil, Style, mix},
    theme::{AMBER, GREEN, MUTED, PAGE, PANEL, RAISED, RED, Scale, TEXT},
};
use scanout::{Rect, Size};

use super::timetable::{Departure, Status, clock_time};

/// The board's measurements, in pixels.
pub struct Board {
    size: Size,
    scale: Scale,
    /// The screen is too narrow for all the columns. The train's line then goes under the time, and
    /// the status under the destination.
    narrow: bool,
    margin: i32,
    header: Rect,
    pub footer: Rect,
    /// The part of the footer that the ticker's label takes.
    pub label_width: i32,
    pub rows: Vec<Rect>,
    time_x: i32,
    line_x: i32,
    destination_x: i32,
    platform_centre: i32,
    status_x: i32,
}

impl Board {
    pub fn new(size: Size) -> Self {
        let scale = Scale::of(size);
        let px = |points| scale.px(points);
        let Rect { width, height, .. } = size.rect();
        let narrow = width < px(1000);
        let margin = px(if narrow { 18 } else { 32 });
        let header = Rect::new(0, 0, width, px(108));
        let footer = Rect::new(0, height - px(52), width, px(52));

        let (top, gap) = (header.height + px(42), px(6));
        let room = footer.y - px(12) - top;
        let count = (room / px(if narrow { 86 } else { 70 })).max(1);
        let row = |index| {
            Rect::new(
                margin,
                top + index * (room / count),
                width - 2 * margin,
                room / count - gap,
            )
        };

        let time_x = margin + px(if narrow { 18 } else { 22 });
        let status_x = width - margin - px(216);
        Self {
            size,
            scale,
            narrow,
            margin,
            header,
            footer,
            label_width: px(if narrow { 60 } else { 204 }),
            rows: (0..count).map(row).collect(),
            time_x,
            line_x: if narrow { time_x } else { time_x + px(118) },
            destination_x: time_x + px(if narrow { 108 } else { 222 }),
            platform_centre: if narrow {
                width - margin - px(48)
            } else {
                status_x - px(92)
            },
            status_x,
        }
    }

    fn px(&self, points: i32) -> i32 {
        self.scale.px(points)
    }

    /// The parts of the board that never change.
    pub fn backdrop(&self) -> Sketch {
        let px = |points| self.px(points);
        let mut sketch = Sketch::default();
        let Rect {
            width, height: top, ..
        } = self.header;
        sketch.fill(self.header, PANEL);
        sketch.fill(
            Rect::new(0, top, width, self.size.height as i32 - top),
            PAGE,
        );
        sketch.fill(Rect::new(0, top - px(3), width, px(3)), AMBER);

        let sign = Rect::new(self.margin, px(23), px(60), px(60));
        sketch.rounded(sign, px(14), AMBER);
        let (reach, pen) = (px(12) as f32, px(6) as f32);
        let shaft = [(-reach, reach), (reach, -reach)];
        let head = [
            (-0.6 * reach, -reach),
            (reach, -reach),
            (reach, 0.6 * reach),
        ];
        sketch.stamp(Stencil::line(&shaft, pen), centre(sign), PAGE);
        sketch.stamp(Stencil::line(&head, pen), centre(sign), PAGE);
        let title_x = sign.x + sign.width + px(18);
        sketch.write("Departures", (title_x, px(56)), Style::bold(px(29), TEXT));
        sketch.write(
            "Alderwick Central",
            (title_x + px(1), px(83)),
            Style::regular(px(14), MUTED),
        );

        let (heading, y) = (Style::bold(px(11), MUTED), top + px(29));
        sketch.write("Time", (self.time_x, y), heading);
        sketch.write("Destination", (self.destination_x, y), heading);
        sketch.write(
            "Platform",
            (self.platform_centre, y),
            heading.aligned(Align::Centre),
        );
        if !self.narrow {
            sketch.write("Train", (self.line_x, y), heading);
            sketch.write("Status", (self.status_x, y), heading);
        }
        self.label_ticker(&mut sketch);
        sketch
    }

    fn label_ticker(&self, sketch: &mut Sketch) {
        let px = |points| self.px(points);
        sketch.fill(self.footer, PANEL);
        let label = Rect {
            width: self.label_width,
            ..self.footer
        };
        sketch.fill(label, AMBER);
        let (middle, y) = centre(label);
        let x = if self.narrow {
            middle
        } else {
            self.margin + px(13)
        };
        sketch.disc((x, y), px(13), PAGE);
        sketch.write(
            "i",
            (x, y + px(14) / 2),
            Style::bold(px(14), AMBER).aligned(Align::Centre),
        );
        if !self.narrow {
            sketch.write(
                "Travel news",
                (x + px(22), y + px(13) / 2),
                Style::bold(px(13), PAGE),
            );
        }
    }

    pub fn clock(&self, time: DateTime) -> Sketch {
        let px = |points| self.px(points);
        let mut sketch = Sketch::default();
        let right = self.header.width - self.margin;
        let (large, small, y) = if self.narrow {
            (29, 17, 56)
        } else {
            (46, 26, 76)
        };
        let seconds = Style::bold(px(small), AMBER).aligned(Align::Right);
        let mut x = right - sketch.write(time.strftime("%S"), (right, px(y)), seconds) - px(7);
        let minutes = Style::bold(px(large), TEXT).aligned(Align::Right);
        x -= sketch.write(time.strftime("%H:%M"), (x, px(y)), minutes);

        let date = Style::regular(px(14), MUTED).aligned(Align::Right);
        if self.narrow {
            sketch.write(time.strftime("%a %-d %b"), (right, px(83)), date);
        } else {
            sketch.fill(Rect::new(x - px(22), px(30), px(1), px(46)), RAISED);
            let weekday = Style::bold(px(14), TEXT).aligned(Align::Right);
            sketch.write(time.strftime("%A"), (x - px(44), px(47)), weekday);
            sketch.write(time.strftime("%-d %B"), (x - px(44), px(73)), date);
        }
        sketch
    }

    pub fn row(&self, area: Rect, train: &Departure) -> Sketch {
        let px = |points| self.px(points);
        let mut sketch = Sketch::default();
        let (route, middle) = (train.route, centre(area).1);
        let (boarding, cancelled) = (
            train.status == Status::Boarding,
            train.status == Status::Cancelled,
        );
        let ink = if cancelled { MUTED } else { TEXT };
        let highlight = if boarding { 150 } else { 0 };
        sketch.rounded(area, px(10), mix(PANEL, RAISED, highlight));

        // The baselines of the two lines of text.
        let (upper, lower) = if self.narrow {
            (middle - px(6), middle + px(24))
        } else {
            (middle - px(1), middle + px(21))
        };
        let (time_height, time_y) = if self.narrow {
            (px(20), upper)
        } else {
            (px(22), middle + px(22) / 2)
        };
        let time = Style::bold(time_height, if boarding { AMBER } else { ink });
        let time_width = sketch.write(clock_time(train.minute), (self.time_x, time_y), time);
        if cancelled {
            let strike_y = time_y - time_height / 2 - px(1);
            sketch.fill(Rect::new(self.time_x, strike_y, time_width, px(2)), RED);
        }

        let badge = if self.narrow {
            Rect::new(self.line_x, lower - px(19), time_width, px(25))
        } else {
            Rect::new(self.line_x, middle - px(15), px(76), px(30))
        };
        let colour = if cancelled { RAISED } else { route.colour() };
        sketch.rounded(badge, px(7), colour);
        write_centred(&mut sketch, route.line, badge, px(13), ink);

        let platform = Rect::new(
            self.platform_centre - px(28),
            middle - px(22),
            px(56),
            px(44),
        );
        sketch.rounded(platform, px(9), if boarding { AMBER } else { RAISED });
        let number = if cancelled { "–" } else { route.platform };
        let number_ink = if boarding { PAGE } else { ink };
        write_centred(&mut sketch, number, platform, px(20), number_ink);

        let (x, room) = (self.destination_x, platform.x - px(14) - self.destination_x);
        sketch.write(
            route.destination,
            (x, upper),
            Style::bold(px(20), ink).within(room),
        );
        let status_shown_below = self.narrow && train.status != Status::OnTime;
        if status_shown_below {
            self.status(&mut sketch, train.status, (x, lower), px(14));
        } else {
            let via = Style::regular(px(if self.narrow { 13 } else { 12 }), MUTED).within(room);
            sketch.write(format!("via {}", route.via), (x, lower), via);
        }
        if !self.narrow {
            self.status(
                &mut sketch,
                train.status,
                (self.status_x, middle + px(16) / 2),
                px(16),
            );
        }
        sketch
    }

    fn status(&self, sketch: &mut Sketch, status: Status, (x, y): (i32, i32), height: i32) {
        let (text, colour) = match status {
            Status::OnTime => ("On time".into(), GREEN),
            Status::Boarding => ("Boarding".into(), AMBER),
            Status::Delayed(minute) => (
                format!("Expected {}", clock_time(minute)),
                mix(AMBER, RED, 140),
            ),
            Status::Cancelled => ("Cancelled".into(), RED),
        };
        let radius = self.px(5);
        sketch.disc((x + radius, y - height / 2), radius, colour);
        sketch.write(text, (x + self.px(20), y), Style::bold(height, colour));
    }
}

fn centre(area: Rect) -> (i32, i32) {
    (area.x + area.width / 2, area.y + area.height / 2)
}

fn write_centred(sketch: &mut Sketch, text: &str, area: Rect, height: i32, colour: u32) {
    let at = (centre(area).0, area.y + (area.height + height) / 2);
    sketch.write(text, at, Style::bold(height, colour).aligned(Align::Centre));
}
