//! The simulated card itself: connectors, scanout, and the rules that a kernel would enforce.

use std::io;
use std::sync::{Arc, Weak};
use std::time::Duration;

use nix::errno::Errno;

use super::signal::{Scanned, Signal, Video};
use super::{HeadlessBuilder, Screen};
use crate::device::{
    Commit, Connector, Crtc, FlipDone, Plane, PlaneKind, PlaneState, Route, Status, Step,
    SubpixelRect, Topology,
};
use crate::pixel::{BufferFormat, ColorEncoding, ColorRange};
use crate::sys::clock::Time;
use crate::{Image, Rotation, Size};

const FIRST_OUTPUT: &str = "HEADLESS-1";

/// The number of CRTCs, and of primary planes. They are not paired with the connectors in order, so
/// that a caller which ignores `possible_crtcs` is refused.
const CRTCS: u32 = 4;
const FIRST_CRTC: u32 = 1000;
const FIRST_PLANE: u32 = 2000;
const FIRST_OVERLAY: u32 = 3000;

pub(super) struct Hardware {
    pub traits: HeadlessBuilder,
    pub ports: Vec<Port>,
    /// Rises each time that the card is removed.
    pub generation: u64,
    pub inserted: bool,
    pub paused: bool,
    /// The id of the open card that is DRM master.
    pub master: Option<u64>,
    pub buffers: Vec<(u32, Weak<Video>)>,
    pub next_id: u32,
    pub buffer_limit: Option<usize>,
    pub refusals: u32,
    pub losses: u32,
    pub probe_time: Duration,
    planes: Vec<Plane>,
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

fn crtc_index(connector: u32) -> u32 {
    CRTCS - 1 - connector % CRTCS
}

fn plane_index(crtc: u32) -> u32 {
    (crtc + 1) % CRTCS
}

fn planes(traits: &HeadlessBuilder) -> Vec<Plane> {
    let yuv = [BufferFormat::Nv12, BufferFormat::Yuv420, BufferFormat::P010];
    let rgb = traits.formats.iter().map(|&format| format.into());
    let turns = Rotation::ALL[1..].iter().copied();
    let common = Plane {
        formats: (rgb.chain(yuv.into_iter().filter(|_| traits.yuv_planes))).collect(),
        takes_damage: traits.damage_only,
        rotations: turns.filter(|_| traits.plane_rotation).collect(),
        can_flip: traits.plane_rotation,
        encodings: vec![
            ColorEncoding::Bt601,
            ColorEncoding::Bt709,
            ColorEncoding::Bt2020,
        ],
        ranges: vec![ColorRange::Limited, ColorRange::Full],
        ..Plane::default()
    };
    let (common, count) = (&common, u32::from(traits.overlays));
    let of_crtc = |crtc: u32| {
        let primary = Plane {
            id: FIRST_PLANE + plane_index(crtc),
            possible_crtcs: 1 << crtc,
            zpos: Some((0, 0)),
            ..common.clone()
        };
        let overlays = (0..count).map(move |index| Plane {
            id: FIRST_OVERLAY + crtc * count + index,
            kind: PlaneKind::Overlay,
            possible_crtcs: 1 << crtc,
            zpos: Some((1, count.into())),
            has_opacity: true,
            ..common.clone()
        });
        [primary].into_iter().chain(overlays)
    };
    (0..CRTCS).rev().flat_map(of_crtc).collect()
}

impl Hardware {
    pub(super) fn new(traits: HeadlessBuilder) -> Self {
        let screen = traits.screen.clone();
        let mut hardware = Self {
            planes: planes(&traits),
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
            probe_time: Duration::ZERO,
            pixels_sent: 0,
            commits: 0,
        };
        hardware.plug(FIRST_OUTPUT, screen);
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
                // When a screen is exchanged for another, the signal stays on if the new screen has its mode.
                port.signal.take_if(|signal| !screen.accepts(&signal.mode));
                port.screen = Some(screen);
            }
            None => self.ports.push(Port {
                name: crate::error::text::printable(name).into(),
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
                ..Connector::default()
            }
        };
        let signal = |crtc: u32| {
            let mut signals = self.ports.iter().filter_map(|port| port.signal.as_ref());
            signals.find(|signal| signal.route.crtc == FIRST_CRTC + crtc)
        };
        let plane = |plane: &Plane| Plane {
            crtc: (signal(plane.possible_crtcs.ilog2()).map(|signal| signal.route.crtc))
                .filter(|_| plane.kind == PlaneKind::Primary),
            ..plane.clone()
        };
        Topology {
            lent: Vec::new(),
            connectors: self.ports.iter().zip(0..).map(connector).collect(),
            crtcs: (0..CRTCS)
                .map(|i| Crtc {
                    id: FIRST_CRTC + i,
                    mode: signal(i).map(|s| s.mode),
                })
                .collect(),
            planes: self.planes.iter().map(plane).collect(),
        }
    }

    /// Makes the checks that a kernel makes before it changes anything, and returns the commit's planes.
    pub(super) fn check(&self, commit: &Commit<'_>) -> io::Result<Vec<Scanned>> {
        let Route {
            connector,
            crtc,
            plane,
        } = commit.route;
        let port = self.ports.get(connector as usize).ok_or(Errno::ENOENT)?;
        let setups = || commit.planes.iter().map(|state| state.setup);
        let routed = crtc == FIRST_CRTC + crtc_index(connector)
            && plane == FIRST_PLANE + plane_index(crtc_index(connector))
            && setups().next().is_some_and(|first| first.plane == plane)
            && setups().is_sorted_by(|below, above| below.zpos < above.zpos);
        let possible = match (commit.step, &port.signal) {
            (Step::Modeset { .. }, _) => true,
            (Step::Flip { .. }, None) => false,
            (
                Step::Flip {
                    asynchronous,
                    rearranged,
                    ..
                },
                Some(signal),
            ) => {
                !asynchronous
                    && signal.mode == *commit.mode
                    && (rearranged || signal.newest().iter().map(|it| it.setup).eq(setups()))
            }
        };
        if !(routed && possible) {
            return Err(Errno::EINVAL.into());
        }
        let checked = |state: &PlaneState| self.check_plane(commit, state);
        commit.planes.iter().map(checked).collect()
    }

    fn check_plane(&self, commit: &Commit<'_>, state: &PlaneState) -> io::Result<Scanned> {
        let (setup, video) = (state.setup, self.buffer(state.framebuffer)?);
        let plane = self.planes.iter().find(|plane| plane.id == setup.plane);
        let plane = plane.ok_or(Errno::ENOENT)?;
        let (size, screen) = (video.layout.size, commit.mode.size().rect());
        let [x, y, width, height] = setup.source.0.map(u64::from);
        let [_, _, most_x, most_y] = SubpixelRect::whole(size).0.map(u64::from);
        let shown = setup.transform.apply(setup.destination.size());
        let scales = |from: u64, to: u32| {
            let (to, factor) = (u64::from(to) << 16, u64::from(self.traits.plane_scaling));
            to > 0 && from <= to * factor && to <= from * factor
        };
        let allowed = plane.possible_crtcs == 1 << (commit.route.crtc - FIRST_CRTC)
            && setup.format == video.layout.format
            && plane.takes(setup.format, video.layout.modifier)
            && setup.suits(plane)
            && (x + width <= most_x && y + height <= most_y)
            && (scales(width, shown.width) && scales(height, shown.height))
            && screen.covers(setup.destination)
            && (plane.kind != PlaneKind::Primary || setup.destination == screen)
            && state.damage.bounds() == size;
        let video = Arc::downgrade(&video);
        Ok((allowed.then_some(Scanned { setup, video })).ok_or(Errno::EINVAL)?)
    }

    /// Returns the event that the commit will raise, if any.
    pub(super) fn commit(
        &mut self,
        commit: &Commit<'_>,
        now: Time,
    ) -> io::Result<Option<FlipDone>> {
        let planes = self.check(commit)?;
        if self.refusals > 0 {
            self.refusals -= 1;
            return Err(Errno::EBUSY.into());
        }
        if let Step::Modeset { spared, .. } = commit.step {
            for port in &mut self.ports {
                (port.signal).take_if(|signal| !spared.contains(&signal.route.crtc));
            }
        }
        let port = &mut self.ports[commit.route.connector as usize];
        let (signal, whole, done) = match (commit.step, port.signal.as_mut()) {
            (
                Step::Flip {
                    serial, rearranged, ..
                },
                Some(signal),
            ) => {
                let (time, sequence) = signal.queue(planes, now, self.traits.vblank)?;
                let lost = self.losses > 0;
                self.losses -= u32::from(lost);
                let done = (!lost).then_some(FlipDone {
                    serial,
                    time,
                    sequence,
                });
                (signal, rearranged, done)
            }
            _ => {
                port.link_bad = false;
                let signal = Signal::new(commit.route, *commit.mode, planes, now);
                (port.signal.insert(signal), true, None)
            }
        };
        self.commits += 1;
        self.pixels_sent += match self.traits.damage_only {
            true => signal.send(commit.planes[0].clips().filter(|_| !whole)),
            false => commit.mode.size().rect().area(),
        };
        Ok(done)
    }
}

impl Port {
    /// What a person in front of the screen would see.
    pub(super) fn picture(&mut self, now: Time) -> Option<Image> {
        let screen = self.screen.as_ref().filter(|_| !self.link_bad)?;
        let signal = self.signal.as_mut().filter(|it| screen.accepts(&it.mode))?;
        signal.picture(now)
    }
}
