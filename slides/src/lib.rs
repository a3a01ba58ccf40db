//! A sign that shows the pictures and films of a folder in turn.
//!
//! Pictures are drawn in the window. A film and the caption each have a layer over it. Each file is
//! decoded in a child process, which runs `serve`, `decode` and `video`.

mod arrival;
mod caption;
mod child;
mod decode;
mod failure;
mod film;
mod fit;
mod folder;
mod kind;
mod listing;
mod loader;
mod notice;
mod options;
mod patience;
mod serve;
mod slide;
#[cfg(test)]
mod tests;
#[cfg(feature = "video")]
mod video;
mod viewer;

use std::{
    sync::Arc,
    sync::mpsc::{Receiver, Sender},
    time::Duration,
};

use anyhow::{Result, ensure};
use kms_scene::{
    Moment, Progress, Scene,
    draw::{Canvas, mix},
};
use scanout::{Display, Event, Rect, Size, Window};

use self::{
    caption::Caption,
    failure::Failure,
    film::Player,
    loader::{Answer, Offer, Request, Subject},
    notice::notice,
    patience::FileSystem,
    slide::Slide,
    viewer::Viewer,
};
pub use self::{options::SlideOptions, serve::serve_as_decoder};

/// The slide show, as a scene.
pub struct Slides {
    /// The loader's thread has only a weak reference, so that it cannot keep the display open.
    _display: Arc<Display>,
    options: SlideOptions,
    requests: Sender<Request>,
    offers: Receiver<Answer>,
    /// The request that was last sent to the loader.
    request: Request,
    /// The loader's last `Next` or `Keep` answer to `request`.
    next: Option<Offer>,
    /// The loader has sent [`Offer::Hurry`] for `request`.
    hurry: bool,
    /// The whole screen's pixels, or one black row while a film plays. Empty until the first slide
    /// is loaded.
    picture: Vec<u32>,
    /// When `picture` began to fade in.
    since: Duration,
    /// The previous picture, while it fades out.
    fading: Option<Vec<u32>>,
    /// The window does not hold `picture` yet.
    stale: bool,
    player: Player,
    caption: Option<Caption>,
}

impl Slides {
    /// Starts the show. A folder that does not exist is not an error: it may be on a stick that is
    /// not plugged in yet.
    ///
    /// For each file the show runs this program again with `decoder_arguments`. The program must then call
    /// [`serve_as_decoder`].
    pub fn new(
        mut options: SlideOptions,
        display: &Display,
        decoder_arguments: &'static [&'static str],
    ) -> Result<Self> {
        let folder = &options.folder;
        let is_other = FileSystem::default()
            .metadata(folder)
            .is_ok_and(|it| !it.is_dir());
        ensure!(!is_other, "{folder:?} is not a folder");
        let display = Arc::new(display.clone());
        let (requests, offers) = loader::start(
            folder.clone(),
            options.recursive,
            Viewer::new(&display, decoder_arguments),
        )?;
        let caption = options.caption.take().filter(|text| !text.is_empty());
        Ok(Self {
            _display: display,
            options,
            requests,
            offers,
            request: Request::default(),
            next: None,
            hurry: false,
            picture: Vec::new(),
            since: Duration::ZERO,
            fading: None,
            stale: true,
            player: Player::default(),
            caption: caption.map(Caption::new),
        })
    }

    fn ask(&mut self, request: Request) {
        (self.next, self.hurry) = (None, false);
        self.request = request.clone();
        (self.requests.send(request)).expect("the loader runs as long as the show");
    }

    /// A black picture. To save memory it is a single row, which [`row_of`] repeats.
    fn black(size: Size) -> Vec<u32> {
        vec![0; size.width as usize]
    }

    /// Whether the next slide is due.
    fn is_over(&mut self, elapsed: Duration) -> bool {
        let SlideOptions { fade, hold, .. } = self.options;
        let is_file = matches!(self.request.showing, Some(Subject::File(_)));
        if self.picture.is_empty() || self.hurry || !is_file || self.request.failure.is_some() {
            return true;
        }
        match self.player.film() {
            Some(film) => film.has_ended(elapsed),
            None => elapsed - self.since >= fade.saturating_add(hold),
        }
    }

    fn begin(&mut self, subject: Subject, slide: Option<Slide>, elapsed: Duration) {
        let (size, folder) = (self.request.size, &self.options.folder);
        let (picture, film) = match (slide, &subject) {
            (Some(Slide::Picture(pixels)), _) => (Some(pixels), None),
            (Some(Slide::Film(film)), _) => {
                let follows_film = self.player.film().is_some();
                ((!follows_film).then(|| Self::black(size)), Some(*film))
            }
            (None, Subject::Notice(text)) => {
                let Some(pixels) = notice(text, folder, size) else {
                    // The present slide stays until there is memory.
                    return self.next = Some(Offer::Next(subject, None));
                };
                log::warn!("{folder:?}: {}", text.to_lowercase());
                (Some(pixels), None)
            }
            (None, Subject::File(_)) => unreachable!("a file is offered once it is loaded"),
        };
        self.player.load(film);
        if let Some(picture) = picture {
            let old = std::mem::replace(&mut self.picture, picture);
            self.fading = Some(old).filter(|old| !old.is_empty());
            (self.since, self.stale) = (elapsed, true);
        }
        let showing = Some(subject);
        self.ask(Request {
            size,
            showing,
            ..Request::default()
        });
    }

    /// Stops the film if `outcome` is an error. The loader then offers another slide, or the same film from
    /// a software decoder.
    fn check_film(&mut self, outcome: Result<(), Failure>) {
        if let Err(failure) = outcome {
            self.player.load(None);
            self.ask(Request {
                reload: failure.of_hardware.is_some(),
                failure: Some(failure),
                ..self.request.clone()
            });
        }
    }
}

/// Row `y` of a whole screen's pixels, or the only row of [`Slides::black`].
fn row_of(picture: &[u32], y: usize, width: usize) -> &[u32] {
    &picture[y * width % picture.len()..][..width]
}

impl Scene for Slides {
    fn handle(&mut self, event: &Event, _: &mut Window) -> scanout::Result<()> {
        self.player.handle(event);
        Ok(())
    }

    fn due_in(&self, elapsed: Duration) -> Option<Duration> {
        self.player.due_in(elapsed)
    }

    fn restart(&mut self, size: Size) {
        self.stale = true;
        if size != self.request.size {
            // A film keeps playing. A picture must be loaded again at the new size.
            let reload = self.player.film().is_none();
            self.picture = if reload {
                Vec::new()
            } else {
                Self::black(size)
            };
            self.fading = None;
            self.ask(Request {
                size,
                reload,
                ..self.request.clone()
            });
        }
    }

    fn advance(&mut self, elapsed: Duration) -> Progress {
        let answers = self.offers.try_iter();
        for (_, offer) in answers.filter(|(request, _)| *request == self.request) {
            match offer {
                Offer::Hurry => self.hurry = true,
                next => self.next = Some(next),
            }
        }
        if self.fading.is_none() && self.is_over(elapsed) {
            match self.next.take() {
                Some(Offer::Next(subject, slide)) => self.begin(subject, slide, elapsed),
                Some(keep) => {
                    self.next = Some(keep);
                    if let Some(film) = self.player.film().filter(|film| film.has_ended(elapsed)) {
                        film.repeat();
                    }
                }
                None => {}
            }
        }
        if self.fading.is_none() {
            let outcome = self.player.advance(elapsed);
            self.check_film(outcome);
        }
        match (self.picture.is_empty(), self.stale) {
            (true, _) => Progress::Loading,
            (false, true) => Progress::Changed,
            _ if self.caption.is_some() || self.player.has_changed() => Progress::LayersChanged,
            _ => Progress::Still,
        }
    }

    fn will_repaint(&self) -> Rect {
        match self.stale {
            true => self.request.size.rect(),
            false => Rect::default(),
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
                row.copy_from_slice(&row_of(&self.picture, y, width)[columns])
            }),
            Some(old) => {
                let amount = (shown_for.div_duration_f32(self.options.fade) * 255.0) as u8;
                canvas.each_row(whole, |y, _, row| {
                    let pairs = row_of(old, y, width)
                        .iter()
                        .zip(row_of(&self.picture, y, width));
                    row.iter_mut()
                        .zip(pairs)
                        .for_each(|(pixel, (&old, &new))| *pixel = mix(old, new, amount));
                });
            }
        }
        self.stale = self.fading.is_some();
        damage.push(whole);
    }

    fn has_layers(&self) -> bool {
        self.caption.is_some() || self.player.is_in_use()
    }

    fn draw_layers(&mut self, window: &Window, now: &Moment) -> scanout::Result<()> {
        let outcome = self.player.draw(window);
        self.check_film(outcome);
        (self.caption.as_mut()).map_or(Ok(()), |caption| caption.draw(window, now.tick))
    }
}
