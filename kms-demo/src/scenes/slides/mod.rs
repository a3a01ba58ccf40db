//! A sign that shows the pictures of a folder in turn.

mod arrival;
mod decode;
mod fit;
mod folder;
mod kind;
mod listing;
mod loader;
mod options;
#[cfg(test)]
mod tests;

use std::{
    sync::mpsc::{Receiver, Sender},
    time::Duration,
};

use anyhow::{Result, ensure};
use scanout::{Rect, Size};

use self::loader::{Answer, Offer, Request, Subject};
pub use self::options::SlideOptions;
use super::{
    Moment, Progress, Scene,
    theme::{AMBER, MUTED, PAGE, Scale, TEXT},
};
use crate::draw::{Align, Canvas, Sketch, Style, Typesetter, mix};

pub struct Slides {
    options: SlideOptions,
    requests: Sender<Request>,
    offers: Receiver<Answer>,
    /// The last one sent.
    request: Request,
    /// The whole screen's pixels; empty until the first are loaded.
    picture: Vec<u32>,
    /// When `picture` began to fade in.
    since: Duration,
    /// The picture before, while it fades out.
    fading: Option<Vec<u32>>,
    next: Option<(Subject, Vec<u32>)>,
    hurry: bool,
    /// The surface does not hold `picture` yet.
    stale: bool,
}

impl Slides {
    /// A folder that does not exist is no error: it may be on a stick that is not plugged in yet.
    pub fn new(options: SlideOptions) -> Result<Self> {
        let folder = &options.folder;
        ensure!(
            folder.is_dir() || !folder.exists(),
            "{folder:?} is not a folder"
        );
        let (requests, offers) = loader::start(folder.clone(), options.recursive)?;
        Ok(Self {
            options,
            requests,
            offers,
            request: Request {
                size: Size::default(),
                showing: None,
                again: false,
            },
            picture: Vec::new(),
            since: Duration::ZERO,
            fading: None,
            next: None,
            hurry: false,
            stale: true,
        })
    }

    fn ask(&mut self, request: Request) {
        (self.next, self.hurry) = (None, false);
        self.request = request.clone();
        self.requests
            .send(request)
            .expect("the loader runs as long as the show");
    }

    fn notice(&self, text: &str) -> Vec<u32> {
        let size = self.request.size;
        let (scale, whole, mut font) = (Scale::of(size), size.rect(), Typesetter::new());
        let (x, y) = (whole.width / 2, whole.height / 2);
        let mut sketch = Sketch::default();
        let lines = [
            (text, Style::bold(scale.px(22), TEXT), y - scale.px(30)),
            (
                "Put pictures in",
                Style::regular(scale.px(15), MUTED),
                y + scale.px(20),
            ),
            (
                &self.options.folder.to_string_lossy(),
                Style::regular(scale.px(15), AMBER),
                y + scale.px(50),
            ),
        ];
        for (line, style, y) in lines {
            font.write(
                &mut sketch,
                line,
                (x, y),
                style
                    .aligned(Align::Centre)
                    .within(whole.width - scale.px(20)),
            );
        }
        let mut pixels = vec![PAGE; size.width as usize * size.height as usize];
        sketch.paint(&mut Canvas::new(&mut pixels, size));
        pixels
    }
}

impl Scene for Slides {
    fn restart(&mut self, size: Size) {
        self.stale = true;
        if size != self.request.size {
            (self.picture, self.fading) = (Vec::new(), None);
            self.ask(Request {
                size,
                again: true,
                ..self.request.clone()
            });
        }
    }

    fn advance(&mut self, elapsed: Duration) -> Progress {
        for (_, offer) in self
            .offers
            .try_iter()
            .filter(|(request, _)| *request == self.request)
        {
            match offer {
                Offer::Next(next) => self.next = next,
                Offer::Hurry => self.hurry = true,
            }
        }
        let holds = !self.picture.is_empty()
            && !self.hurry
            && matches!(self.request.showing, Some(Subject::File(_)))
            && elapsed - self.since < self.options.fade.saturating_add(self.options.hold);
        if let Some((subject, mut pixels)) = self.next.take_if(|_| !holds && self.fading.is_none())
        {
            if let Subject::Notice(text) = &subject {
                log::warn!("{:?}: {}", self.options.folder, text.to_lowercase());
                pixels = self.notice(text);
            }
            self.fading =
                Some(std::mem::replace(&mut self.picture, pixels)).filter(|old| !old.is_empty());
            (self.since, self.stale) = (elapsed, true);
            self.ask(Request {
                size: self.request.size,
                showing: Some(subject),
                again: false,
            });
        }
        match (self.picture.is_empty(), self.stale) {
            (true, _) => Progress::Loading,
            (false, true) => Progress::Changed,
            (false, false) => Progress::Still,
        }
    }

    fn draw(&mut self, canvas: &mut Canvas, now: &Moment, damage: &mut Vec<Rect>) {
        if !self.stale {
            return;
        }
        let (whole, width) = (canvas.size().rect(), canvas.size().width as usize);
        let shown_for = now.elapsed - self.since;
        self.fading.take_if(|_| shown_for >= self.options.fade);
        match &self.fading {
            _ if self.picture.is_empty() => canvas.fill(whole, 0),
            None => canvas.each_row(whole, |y, columns, row| {
                row.copy_from_slice(&self.picture[y * width..][columns])
            }),
            Some(old) => {
                let amount = (shown_for.div_duration_f32(self.options.fade) * 255.0) as u8;
                canvas.each_row(whole, |y, _, row| {
                    let pairs = old[y * width..].iter().zip(&self.picture[y * width..]);
                    row.iter_mut()
                        .zip(pairs)
                        .for_each(|(pixel, (&old, &new))| *pixel = mix(old, new, amount));
                });
            }
        }
        self.stale = self.fading.is_some();
        damage.push(whole);
    }
}
