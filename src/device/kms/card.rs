//! A real card as a [`Device`].

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use drm::{Device as _, DriverCapability};
use nix::errno::Errno;

use super::atomic::{Atomic, FLIP_FLAGS};
use super::found::{self, Found, Scanned};
use super::ioctl::{self, Request, retry};
use super::open::Node;
use super::properties::Properties;
use super::quirks::{Quirk, Quirks};
use super::{backlight, cursor, dumb, grab, legacy, nodes, probe};
use crate::device::{
    Commit, Committed, Connector, Device, Dumb, FlipDone, Framebuffer, Route, Step, Topology,
    Traits, errno,
};
use crate::pixel::{BufferFormat, BufferLayout};
use crate::sys::{self, lock};
use crate::{Error, Image, Kms, Rect, Result, Size};

pub(crate) struct KmsCard {
    fd: Arc<OwnedFd>,
    traits: Traits,
    quirks: Quirks,
    /// The node's inode. A card that is removed and added again gets another.
    inode: Option<u64>,
    /// Each probe replaces the whole table, so that no commit has to wait for a probe.
    properties: Mutex<Arc<Properties>>,
    /// Each CRTC's id and atomic request. Legacy KMS leaves the requests unused.
    crtcs: Vec<(u32, Mutex<Atomic>)>,
    /// A modeset reads which CRTC feeds which connector and then changes that, so two at once
    /// could switch each other's screen off. Flips do not take this lock.
    routing: Mutex<()>,
    /// The CRTCs that are leased out or were so last, and that we therefore leave alone.
    lent_crtcs: Mutex<Vec<u32>>,
    /// A survey has just had the screens detected, so the next probe need not read their EDIDs again.
    is_detected: AtomicBool,
    /// What the card showed at the first probe.
    found: OnceLock<Found>,
    /// Whether we have changed what the card shows.
    touched: AtomicBool,
    slow_reads: OnceLock<bool>,
    importing: Mutex<()>,
}

impl KmsCard {
    /// Takes over `fd`, the open node at `path`.
    pub(crate) fn new(fd: OwnedFd, path: &Path, kms: Kms) -> Result<Self> {
        let (traits, crtcs) = Node(fd.as_fd()).set_up(path, kms)?;
        Ok(Self::from_parts(fd, traits, crtcs))
    }

    /// Takes over `fd`, a lease of the card at `path`.
    pub(crate) fn leased(fd: OwnedFd, path: &Path, kms: Kms) -> Result<Self> {
        let mut card = Self::new(fd, path, kms)?;
        card.traits.is_lease = true;
        Ok(card)
    }

    /// This card, just surveyed, on another open file of its node.
    pub(crate) fn with_file(&self, fd: OwnedFd) -> Result<Self> {
        Node(fd.as_fd()).set_up_like(&self.traits)?;
        let (id, crtcs) = (sys::unique(), self.crtcs.iter().map(|it| it.0).collect());
        Ok(Self {
            properties: Mutex::new(self.properties()),
            is_detected: AtomicBool::new(true),
            ..Self::from_parts(
                fd,
                Traits {
                    id,
                    ..self.traits.clone()
                },
                crtcs,
            )
        })
    }

    /// Whether the node at `path` is this card's.
    pub(crate) fn is_at(&self, path: &Path) -> bool {
        *self.traits.path == *path && inode(path) == self.inode
    }

    fn from_parts(fd: OwnedFd, traits: Traits, crtcs: Vec<u32>) -> Self {
        Self {
            fd: Arc::new(fd),
            quirks: Quirks::of(&traits.driver),
            inode: inode(&traits.path),
            traits,
            is_detected: AtomicBool::new(false),
            properties: Mutex::default(),
            crtcs: crtcs.into_iter().map(|id| (id, Mutex::default())).collect(),
            routing: Mutex::default(),
            lent_crtcs: Mutex::default(),
            found: OnceLock::new(),
            touched: AtomicBool::new(false),
            slow_reads: OnceLock::new(),
            importing: Mutex::default(),
        }
    }

    /// Reads the picture that `connector` shows, whichever program drew it.
    pub(crate) fn grab(&self, topology: &Topology, connector: &Connector) -> Result<Image> {
        let off = || Error::NoScreen(format!("{} is off and shows nothing", connector.name));
        let mode = topology.current_mode(connector).ok_or_else(off)?;
        let planes = topology
            .planes
            .iter()
            .filter(|it| it.crtc == connector.crtc);
        let planes: Vec<_> = planes.collect();
        if planes.is_empty() {
            return Err(off());
        }
        grab::screen(self.fd(), &self.properties(), planes, mode.size())
    }

    fn fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }

    fn properties(&self) -> Arc<Properties> {
        Arc::clone(&lock(&self.properties))
    }

    #[inline]
    fn atomic(&self, crtc: u32) -> Option<MutexGuard<'_, Atomic>> {
        let (_, atomic) = self.crtcs.iter().find(|(id, _)| *id == crtc)?;
        self.traits.atomic.then(|| lock(atomic))
    }

    /// Whether the CRTC would go on reading its primary plane in its old format or pitch, rather
    /// than the `wanted` ones, unless it is restarted.
    fn has_latched_other(&self, crtc: u32, wanted: Option<Scanned>) -> bool {
        self.quirks.has(Quirk::LatchesLayout)
            && found::scanned_on(self.fd(), crtc).is_some_and(|now| Some(now) != wanted)
    }

    fn needs_restart(&self, commit: &Commit<'_>) -> bool {
        let primary = &commit.planes[0].setup;
        let wanted = (primary.format.fourcc(), primary.pitch as u32);
        self.has_latched_other(commit.route.crtc, Some(wanted))
    }

    #[cold]
    fn set_mode(&self, commit: &Commit<'_>, restart: bool, spared: &[u32]) -> io::Result<()> {
        let crtc = commit.route.crtc;
        if (restart || self.needs_restart(commit)) && probe::is_on(self.fd(), crtc) {
            self.test(commit)?;
            self.disable(Some(crtc))?;
        }
        self.touched.store(true, Ordering::Relaxed);
        let _alone = lock(&self.routing);
        lock(&self.lent_crtcs).retain(|&it| it != crtc);
        match self.atomic(crtc) {
            Some(mut atomic) => self.commit_everything(&mut atomic, commit, false),
            None => legacy::set_mode(
                self.fd(),
                &self.properties(),
                commit,
                &self.with_lent(spared),
            ),
        }
    }

    /// Makes or tests a commit that sets every property. A mode set spares the leased CRTCs too.
    fn commit_everything(
        &self,
        atomic: &mut Atomic,
        commit: &Commit<'_>,
        only_test: bool,
    ) -> io::Result<()> {
        let (mut commit, all_spared) = (*commit, &mut Vec::new());
        if let Step::Modeset { spared, .. } = &mut commit.step {
            *all_spared = self.with_lent(spared);
            *spared = all_spared;
        }
        atomic.commit(self.fd(), &self.properties(), &commit, only_test)
    }

    fn with_lent(&self, crtcs: &[u32]) -> Vec<u32> {
        let mut all = lock(&self.lent_crtcs).clone();
        all.extend_from_slice(crtcs);
        all
    }

    fn own_crtcs(&self) -> Vec<u32> {
        let (lent, all) = (lock(&self.lent_crtcs), self.crtcs.iter().map(|it| it.0));
        all.filter(|crtc| !lent.contains(crtc)).collect()
    }

    /// Sets the CRTCs of `routes` aside for a lessee. A lessee can change only its own objects, so this
    /// switches off any CRTC that joins one of them to an object outside its route.
    fn lend_routes(&self, routes: &[Route]) {
        let connectors = probe::Objects::list(self.fd()).map(|it| it.connectors);
        for connector in connectors.unwrap_or_default() {
            let Some(crtc) = probe::crtc_of(self.fd(), connector) else {
                continue;
            };
            if routes
                .iter()
                .any(|it| (it.connector == connector) != (it.crtc == crtc))
            {
                let _ = self.disable(Some(crtc));
            }
        }
        let mut lent = lock(&self.lent_crtcs);
        lent.retain(|&crtc| routes.iter().all(|it| it.crtc != crtc));
        lent.extend(routes.iter().map(|it| it.crtc));
    }
}

fn inode(path: &Path) -> Option<u64> {
    std::fs::metadata(path).ok().map(|node| node.ino())
}

impl Device for KmsCard {
    fn traits(&self) -> &Traits {
        &self.traits
    }

    fn event_fd(&self) -> BorrowedFd<'_> {
        self.fd()
    }

    fn is_present(&self) -> bool {
        // After a removal, only drivers written for hotplug fail their ioctls. The device node
        // disappears with every driver.
        let answers = Node(self.fd()).capability(DriverCapability::DumbBuffer) != 0;
        answers && self.is_at(&self.traits.path)
    }

    fn probe(&self) -> io::Result<Topology> {
        let mut properties = Properties::clone(&self.properties());
        let force = !self.is_detected.swap(false, Ordering::Relaxed) && self.is_master();
        let topology = probe::topology(self.fd(), &mut properties, self.quirks, force)?;
        self.found
            .get_or_init(|| Found::note(self.fd(), &topology, &properties));
        *lock(&self.properties) = Arc::new(properties);
        Ok(topology)
    }

    fn is_master(&self) -> bool {
        // Only the master gets as far as being told that the token is invalid.
        drm_ffi::auth::auth_magic_token(self.fd(), 0)
            .is_err_and(|error| errno(&error) == Errno::EINVAL)
    }

    fn set_master(&self, master: bool) -> io::Result<()> {
        let node = Node(self.fd());
        retry(|| match master {
            true => node.acquire_master_lock(),
            false => node.release_master_lock(),
        })
    }

    fn create_buffer(&self, size: Size, format: BufferFormat, low: bool) -> io::Result<Dumb> {
        dumb::create(&self.fd, size, format, low)
    }

    fn import(&self, layout: &BufferLayout, fds: &[OwnedFd]) -> io::Result<Framebuffer> {
        let _alone = lock(&self.importing);
        dumb::import(&self.fd, layout, fds)
    }

    fn reads_are_slow(&self, sample: &[u8]) -> bool {
        *self.slow_reads.get_or_init(|| {
            Node(self.fd()).capability(DriverCapability::DumbPreferShadow) != 0
                || dumb::reads_are_slow(sample)
        })
    }

    fn wants_updates_in_place(&self, sample: &Framebuffer) -> bool {
        // A legacy flip carries no damage. A card with DIRTYFB and no vblank copies the pixels out
        // when it is told to, so a single buffer does not tear.
        !self.traits.atomic
            && !self.traits.vblank
            && legacy::mark_dirty(self.fd(), sample.id, &[Rect::new(0, 0, 1, 1)]).is_ok()
    }

    fn test(&self, commit: &Commit<'_>) -> io::Result<()> {
        if matches!(commit.step, Step::Flip { .. }) && self.needs_restart(commit) {
            return Err(Errno::EINVAL.into());
        }
        match self.atomic(commit.route.crtc) {
            Some(mut atomic) => self.commit_everything(&mut atomic, commit, true),
            None => legacy::test(commit),
        }
    }

    #[inline]
    fn commit(&self, commit: &Commit<'_>) -> io::Result<Committed> {
        let rearranged = match commit.step {
            Step::Modeset { restart, spared } => {
                return (self.set_mode(commit, restart, spared)).map(|()| Committed::Shown);
            }
            Step::Flip { rearranged, .. } => rearranged,
        };
        if rearranged && self.needs_restart(commit) {
            return Err(Errno::EINVAL.into());
        }
        let Some(mut atomic) = self.atomic(commit.route.crtc) else {
            return legacy::flip(self.fd(), commit);
        };
        match rearranged {
            true => atomic.commit(self.fd(), &self.properties(), commit, false),
            false => atomic.flip(self.fd(), commit),
        }
        .map(|()| Committed::Queued)
    }

    fn commit_jointly(&self, flips: &[Commit<'_>], serial: u64) -> io::Result<()> {
        let (mut request, mut parts) = (Request::default(), Vec::new());
        for flip in flips {
            let mut atomic = (self.atomic(flip.route.crtc)).ok_or(io::ErrorKind::Unsupported)?;
            let staged = match flip.step {
                Step::Flip {
                    rearranged: false, ..
                } => atomic.stage_flip(self.fd(), flip, false).map(|()| None)?,
                _ if self.needs_restart(flip) => return Err(Errno::EINVAL.into()),
                _ => Some(atomic.stage(self.fd(), &self.properties(), flip)?),
            };
            request.append(&atomic.request);
            parts.extend(staged.map(|staged| (atomic, staged)));
        }
        let result = request.commit(self.fd(), FLIP_FLAGS, serial);
        for (mut atomic, staged) in parts {
            atomic.finish(self.fd(), staged, result.is_ok());
        }
        result
    }

    fn lease(&self, routes: &[Route], objects: &[u32]) -> io::Result<(u32, OwnedFd)> {
        let lease = retry(|| drm_ffi::mode::create_lease(self.fd(), objects, drm::CLOEXEC))?;
        self.lend_routes(routes);
        // SAFETY: the kernel has just opened this fd for us.
        Ok((lease.lessee_id, unsafe {
            OwnedFd::from_raw_fd(lease.fd as RawFd)
        }))
    }

    fn revoke_lease(&self, id: u32) {
        // This fails if the lessee's file has been closed, which has ended the lease already.
        let _ = retry(|| drm_ffi::mode::revoke_lease(self.fd(), id));
    }

    fn restore_leases(&self, routes: &[Route]) {
        lock(&self.lent_crtcs).clear();
        if !routes.is_empty() {
            self.lend_routes(routes);
        }
    }

    fn read_flips(&self, done: &mut dyn FnMut(FlipDone)) {
        ioctl::read_flips(self.fd(), done);
    }

    fn is_lit(&self) -> bool {
        (self.crtcs.iter()).any(|&(crtc, _)| probe::is_on(self.fd(), crtc))
    }

    fn disable(&self, which: Option<u32>) -> io::Result<()> {
        self.touched.store(true, Ordering::Relaxed);
        let _alone = lock(&self.routing);
        let crtcs = which.map_or_else(|| self.own_crtcs(), |crtc| vec![crtc]);
        (crtcs.into_iter())
            .filter(|&crtc| probe::is_on(self.fd(), crtc))
            .try_for_each(|crtc| match self.atomic(crtc) {
                Some(mut atomic) => atomic.disable(self.fd(), &self.properties(), crtc),
                None => legacy::disable(self.fd(), crtc),
            })
    }

    fn vacate(&self, route: Route) {
        let _ = cursor::show(self.fd(), route.crtc, None);
        legacy::hide_overlays(self.fd(), &self.properties(), route.crtc);
    }

    fn restore(&self) {
        let touched = self.touched.load(Ordering::Relaxed);
        let Some(found) = self.found.get().filter(|_| touched) else {
            return;
        };
        // A CRTC that cannot simply be given its old framebuffer is switched off first, which also
        // frees its connectors for the others.
        let crtcs = self.own_crtcs();
        for &crtc in &crtcs {
            let _ = cursor::show(self.fd(), crtc, None);
            legacy::hide_overlays(self.fd(), &self.properties(), crtc);
            if !found.was_lit(crtc)
                || found.is_turned(self.fd(), &self.properties(), crtc)
                || self.has_latched_other(crtc, found.scanned(crtc))
            {
                let _ = self.disable(Some(crtc));
            }
        }
        found.turn_back(self.fd(), &self.properties());
        for &crtc in crtcs.iter().filter(|&&crtc| found.was_lit(crtc)) {
            let shown = found.show_again(self.fd(), crtc);
            if let Err(cause) = shown.or_else(|_| self.disable(Some(crtc))) {
                log::debug!("cannot switch CRTC {crtc} off: {cause}");
            }
        }
        self.touched.store(false, Ordering::Relaxed);
    }

    fn abandon(&self) {
        // Our buffers use the descriptor's number when they are dropped, so a pipe takes that number.
        if let Ok((other, _)) = nix::unistd::pipe2(nix::fcntl::OFlag::O_CLOEXEC) {
            // SAFETY: both descriptors are open, and `dup3` leaves ours open.
            unsafe {
                nix::libc::dup3(other.as_raw_fd(), self.fd.as_raw_fd(), nix::libc::O_CLOEXEC)
            };
        }
    }

    fn set_cursor(
        &self,
        route: Route,
        image: Option<(&Framebuffer, (i32, i32))>,
    ) -> io::Result<()> {
        let size = self.traits.cursor_size;
        let image = image.map(|(buffer, hotspot)| (buffer.handle, size, hotspot));
        cursor::show(self.fd(), route.crtc, image)
    }

    fn move_cursor(&self, route: Route, corner: (i32, i32)) -> io::Result<()> {
        cursor::place(self.fd(), route.crtc, corner)
    }

    fn set_brightness(&self, connector: &Connector, level: f32) -> Result<()> {
        let folder = nodes::sysfs(&self.traits.path).unwrap_or_default();
        let card = folder.file_name().unwrap_or_default().to_string_lossy();
        backlight::set(
            Path::new("/sys/class"),
            &format!("{card}-{}", connector.name),
            connector.internal,
            level,
        )
    }
}
