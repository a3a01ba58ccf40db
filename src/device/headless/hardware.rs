//! The simulated card itself: connectors, scanout, and the rules that a kernel would enforce.

use std::io;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use nix::errno::Errno;

use super::{HeadlessBuilder, Screen};
use crate::clock::Time;
use crate::device::{
    Bitmap, Commit, Connector, Crtc, FlipDone, Mode, Plane, Route, Status, Step, Topology,
};
use crate::pixel::{Projection, Target, blend, blit};
use crate::{Format, Image, Rotation, Size};

/// There are this many CRTCs and planes. They pair up crosswise with the connectors, so that a
/// caller which ignores the possible masks is refused.
const CRTCS: u32 = 4;
const FIRST_CRTC: u32 = 1000;
const FIRST_PLANE: u32 = 2000;

/// The card's own view of a buffer.
pub(super) type Video = Mutex<Bitmap>;

pub(super) struct Hardware {
    pub traits: HeadlessBuilder,
    pub ports: Vec<Port>,
    /// Rises each time that the card is removed.
    pub generation: u64,
    pub inserted: bool,
    pub paused: bool,
    /// Which opening of the card is master.
    pub master: Option<u64>,
    pub buffers: Vec<(u32, Weak<Video>)>,
    pub next_id: u32,
    pub buffer_limit: Option<usize>,
    pub refusals: u32,
    pub losses: u32,
    pub pixels_sent: u64,
    pub commits: u64,
}

pub(super) struct Port {
    pub name: Arc<str>,
    pub screen: Option<Screen>,
    pub link_bad: bool,
    pub brightness: f32,
    pub signal: Option<Signal>,
}

/// What a lit connector carries.
pub(super) struct Signal {
    route: Route,
    mode: Mode,
    rotation: Rotation,
    since: Time,
    /// Weak, since removing a framebuffer that is in use darkens the screen.
    buffer: Weak<Video>,
    pending: Option<(Weak<Video>, Time)>,
    /// The memory of a panel that takes only damage.
    panel: Option<Image>,
    pub cursor: Option<Weak<Video>>,
    pub cursor_corner: (i32, i32),
}

pub(super) fn view(video: &Video) -> std::sync::MutexGuard<'_, Bitmap> {
    video.lock().unwrap_or_else(PoisonError::into_inner)
}

fn crtc_index(connector: u32) -> u32 {
    CRTCS - 1 - connector % CRTCS
}

fn plane_index(crtc: u32) -> u32 {
    (crtc + 1) % CRTCS
}

impl Hardware {
    pub(super) fn new(traits: HeadlessBuilder) -> Self {
        let screen = traits.screen.clone();
        let mut hardware = Self {
            traits,
            ports: Vec::new(),
            generation: 0,
            inserted: true,
            paused: false,
            master: None,
            buffers: Vec::new(),
            next_id: 1,
            buffer_limit: None,
            refusals: 0,
            losses: 0,
            pixels_sent: 0,
            commits: 0,
        };
        hardware.plug(super::FIRST_OUTPUT, screen);
        hardware
    }

    pub(super) fn port(&mut self, name: &str) -> Option<&mut Port> {
        self.ports
            .iter_mut()
            .find(|port| port.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn plug(&mut self, name: &str, screen: Screen) {
        match self.port(name) {
            Some(port) => {
                // The signal goes on for a screen that is swapped for one that accepts it.
                port.signal.take_if(|signal| {
                    !screen
                        .modes
                        .iter()
                        .any(|mode| mode.same_timing(&signal.mode))
                });
                port.screen = Some(screen);
            }
            None => self.ports.push(Port {
                name: crate::text::printable(name).into(),
                screen: Some(screen),
                link_bad: false,
                brightness: 1.0,
                signal: None,
            }),
        }
    }

    pub(super) fn darken(&mut self) {
        self.ports.iter_mut().for_each(|port| port.signal = None);
    }

    pub(super) fn live_buffers(&mut self) -> usize {
        self.buffers.retain(|(_, video)| video.strong_count() > 0);
        self.buffers.len()
    }

    pub(super) fn buffer(&self, id: u32) -> io::Result<Arc<Video>> {
        let known = self.buffers.iter().find(|&&(known, _)| known == id);
        Ok(known
            .and_then(|(_, video)| video.upgrade())
            .ok_or(Errno::ENOENT)?)
    }

    pub(super) fn topology(&self) -> Topology {
        let connector = |(port, id): (&Port, u32)| {
            let screen = port.screen.clone().unwrap_or_default();
            Connector {
                id,
                name: Arc::clone(&port.name),
                status: match port.screen {
                    None => Status::Disconnected,
                    Some(_) if screen.undetectable => Status::Unknown,
                    Some(_) => Status::Connected,
                },
                internal: false,
                // 100 pixels to the inch.
                physical_mm: screen
                    .modes
                    .first()
                    .map(|mode| {
                        Size::new(
                            mode.size().width * 254 / 1000,
                            mode.size().height * 254 / 1000,
                        )
                    })
                    .filter(|size| size.width > 0 && size.height > 0),
                modes: screen.modes,
                crtc: port.signal.as_ref().map(|signal| signal.route.crtc),
                possible_crtcs: 1 << crtc_index(id),
                edid: screen.edid,
                orientation: screen.orientation,
                link_bad: port.link_bad,
            }
        };
        let signal = |crtc: u32| {
            let mut signals = self.ports.iter().filter_map(|port| port.signal.as_ref());
            signals.find(|signal| signal.route.crtc == FIRST_CRTC + crtc)
        };
        let plane = |crtc: u32| Plane {
            id: FIRST_PLANE + plane_index(crtc),
            crtc: signal(crtc).map(|signal| signal.route.crtc),
            possible_crtcs: 1 << crtc,
            formats: self.traits.formats.clone(),
            takes_damage: self.traits.damage_only,
        };
        Topology {
            connectors: self.ports.iter().zip(0..).map(connector).collect(),
            crtcs: (0..CRTCS)
                .map(|i| Crtc {
                    id: FIRST_CRTC + i,
                    mode: signal(i).map(|s| s.mode),
                })
                .collect(),
            planes: (0..CRTCS).rev().map(plane).collect(),
        }
    }

    /// What a kernel checks before it touches anything.
    pub(super) fn check(&self, commit: &Commit<'_>) -> io::Result<Arc<Video>> {
        let Route {
            connector,
            crtc,
            plane,
        } = commit.route;
        let port = self.ports.get(connector as usize).ok_or(Errno::ENOENT)?;
        let video = self.buffer(commit.framebuffer.id)?;
        let (size, format) = {
            let bitmap = view(&video);
            (bitmap.size(), bitmap.format())
        };
        let routed = crtc == FIRST_CRTC + crtc_index(connector)
            && plane == FIRST_PLANE + plane_index(crtc_index(connector));
        let fits = size == commit.rotation.apply(commit.mode.size())
            && self.traits.formats.contains(&format);
        let rotates = commit.rotation == Rotation::Upright || self.traits.plane_rotation;
        let possible = match commit.step {
            Step::Modeset => true,
            Step::Flip {
                asynchronous,
                damage,
                ..
            } => {
                let inside =
                    |rect: &crate::Rect| !rect.is_empty() && rect.intersect(size.rect()) == *rect;
                let unchanged = |signal: &Signal| {
                    signal.mode == *commit.mode && signal.rotation == commit.rotation
                };
                !asynchronous
                    && port.signal.as_ref().is_some_and(unchanged)
                    && damage.is_none_or(|rects| !rects.is_empty() && rects.iter().all(inside))
            }
        };
        if !(routed && fits && rotates && possible) {
            return Err(Errno::EINVAL.into());
        }
        Ok(video)
    }

    /// Returns the event that the commit will raise, if any.
    pub(super) fn commit(
        &mut self,
        commit: &Commit<'_>,
        now: Time,
    ) -> io::Result<Option<FlipDone>> {
        let video = self.check(commit)?;
        if self.refusals > 0 {
            self.refusals -= 1;
            return Err(Errno::EBUSY.into());
        }
        let bitmap = view(&video);
        let whole = [bitmap.size().rect()];
        let port = &mut self.ports[commit.route.connector as usize];
        let (signal, damage, done) = match (commit.step, port.signal.as_mut()) {
            (Step::Flip { damage, serial, .. }, Some(signal)) => {
                signal.settle(now);
                if signal.pending.is_some() {
                    return Err(Errno::EBUSY.into());
                }
                let time = if self.traits.vblank {
                    signal.next_vblank(now)
                } else {
                    now
                };
                signal.pending = Some((Arc::downgrade(&video), time));
                let lost = self.losses > 0;
                self.losses -= u32::from(lost);
                (
                    signal,
                    damage.unwrap_or(&whole),
                    (!lost).then_some(FlipDone { serial, time }),
                )
            }
            _ => {
                port.link_bad = false;
                let signal = port.signal.insert(Signal {
                    route: commit.route,
                    mode: *commit.mode,
                    rotation: commit.rotation,
                    since: now,
                    buffer: Arc::downgrade(&video),
                    pending: None,
                    panel: self
                        .traits
                        .damage_only
                        .then(|| Image::new(bitmap.size(), bitmap.format()))
                        .flatten(),
                    cursor: None,
                    cursor_corner: (0, 0),
                });
                (signal, whole.as_slice(), None)
            }
        };
        self.commits += 1;
        match &mut signal.panel {
            Some(panel) => {
                for &rect in damage {
                    blit(
                        bitmap.pixels(),
                        &mut panel.pixels_mut(),
                        rect,
                        Target::Cached,
                    );
                    self.pixels_sent += rect.area();
                }
            }
            None => self.pixels_sent += whole[0].area(),
        }
        Ok(done)
    }
}

impl Port {
    /// What a person in front of the screen would see.
    pub(super) fn picture(&mut self, now: Time) -> Option<Image> {
        let screen = self.screen.as_ref().filter(|_| !self.link_bad)?;
        let signal = self
            .signal
            .as_mut()
            .filter(|s| screen.modes.iter().any(|mode| mode.same_timing(&s.mode)))?;
        signal.settle(now);
        let video = signal.buffer.upgrade()?;
        let bitmap = view(&video);
        let source = signal.panel.as_ref().map_or(bitmap.pixels(), Image::pixels);
        let size = signal.mode.size();
        let mut picture = Image::new(size, Format::Xrgb8888)?;
        let projection = Projection::centred(source.size(), size, signal.rotation);
        projection.draw(
            source,
            &mut picture.pixels_mut(),
            size.rect(),
            Target::Cached,
        );
        if let Some(cursor) = signal.cursor.as_ref().and_then(Weak::upgrade) {
            blend(
                view(&cursor).pixels(),
                signal.cursor_corner,
                &mut picture.pixels_mut(),
                size.rect(),
            );
        }
        Some(picture)
    }
}

impl Signal {
    fn settle(&mut self, now: Time) {
        if let Some((buffer, _)) = self.pending.take_if(|&mut (_, time)| time <= now) {
            self.buffer = buffer;
        }
    }

    fn next_vblank(&self, now: Time) -> Time {
        let period = self.mode.period();
        let into_frame = now.saturating_sub(self.since).as_nanos() % period.as_nanos();
        now + period - Time::from_nanos(into_frame as u64)
    }
}
