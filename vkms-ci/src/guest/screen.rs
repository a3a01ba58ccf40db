//! Captures a head's picture, and waits for an expected picture.

use std::{env, path::Path, sync::Arc, time::Duration};

use super::{
    client::{ask, tell},
    pause::Pause,
    system::write,
    testkms::{self, Link},
    vkms,
};
use crate::{
    Edid, Error, Failures, Gpu, Picture, Result,
    error::or_fail,
    hardware::CONFIGFS_CARD,
    protocol::{Reply, Request},
    wait::{PATIENCE, poll},
};

/// The screen on one head of a [`Card`](crate::Card). The picture can be captured no matter which
/// process is DRM master.
///
/// The cards that QEMU emulates are captured on the host, without their hardware cursor. On vkms
/// all planes are read and blended, and the result counts only if it matches the kernel's CRC of a
/// frame. On the test driver the result counts only if no update came during the capture. So on
/// vkms and the test driver the picture must hold still for a moment: stop an animating program
/// with SIGSTOP first, or use [`snapshot`](Screen::snapshot).
#[derive(Clone, Debug)]
pub struct Screen {
    pub(super) gpu: Gpu,
    pub(super) head: u32,
    pub(super) results: Arc<Path>,
}

/// Why a wait for a picture failed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Mismatch {
    /// The last picture that was captured. `None` if the screen was off.
    pub shown: Option<Picture>,
    /// A phrase that says what was wrong, such as where the pictures differ.
    pub reason: String,
}

/// A captured picture that is not yet confirmed to have been scanned out.
struct Glimpse {
    picture: Picture,
    proof: Proof,
}

/// The check that confirms that a [`Glimpse`] was scanned out.
enum Proof {
    Nothing,
    Crc { crtc: usize, crc: u32 },
    Updates(u32),
}

impl Mismatch {
    /// `fault` says what is wrong with the `last` picture, if anything is.
    fn new(last: Option<Glimpse>, fault: impl FnOnce(&Picture) -> Option<String>) -> Mismatch {
        let moving =
            "its planes held the picture, but the driver confirmed no frame of it; is it moving?";
        let shown = last.map(|glimpse| glimpse.picture);
        let reason = match &shown {
            Some(shown) => fault(shown).unwrap_or_else(|| moving.to_owned()),
            None => "it is off".to_owned(),
        };
        Mismatch { shown, reason }
    }
}

impl Screen {
    /// Captures the current picture. On vkms and the test driver, waits until the screen is lit and
    /// the picture holds still.
    #[track_caller]
    pub fn capture(&self) -> Picture {
        self.wait_until("any picture", |_| true)
    }

    /// Captures the current picture without waiting. On vkms and the test driver, returns `None` if
    /// the screen is off or the picture is moving.
    #[track_caller]
    pub fn try_capture(&self) -> Option<Picture> {
        let glimpse = or_fail(self.glimpse())?;
        or_fail(self.confirm(&glimpse)).then_some(glimpse.picture)
    }

    /// Captures the current picture even if it is moving, by stopping the programs that use the
    /// card until the capture is done. `None` if the screen is off.
    #[track_caller]
    pub fn snapshot(&self) -> Option<Picture> {
        or_fail(self.try_snapshot())
    }

    pub(crate) fn try_snapshot(&self) -> Result<Option<Picture>> {
        let is_read_in_guest = self.gpu == Gpu::Vkms || self.gpu.test_slot().is_some();
        let _pause = match is_read_in_guest {
            true => Some(Pause::of_card(self.gpu.card_number()?)),
            false => None,
        };
        if self.glimpse()?.is_none() {
            return Ok(None);
        }
        Ok(self.watch(PATIENCE, |_| true)?.ok())
    }

    /// Waits up to a minute for the screen to show exactly `expected`. On failure, the panic says
    /// where the pictures differ, and both are saved in [`Guest::results`](crate::Guest::results).
    #[track_caller]
    pub fn wait_for(&self, expected: &Picture) {
        self.wait_for_close(expected, 0);
    }

    /// Like [`wait_for`](Screen::wait_for), but each channel may be off by `tolerance`.
    #[track_caller]
    pub fn wait_for_close(&self, expected: &Picture, tolerance: u8) {
        if let Err(mismatch) = self.try_wait_for(expected, tolerance, PATIENCE) {
            panic!(
                "{} never showed the expected picture ({}): {}",
                self.gpu,
                self.save(expected, "expected"),
                self.explain(mismatch),
            );
        }
    }

    /// Like [`wait_for_close`](Screen::wait_for_close), but waits up to `patience`, and returns a
    /// mismatch instead of panicking. No picture is saved.
    #[track_caller]
    pub fn try_wait_for(
        &self,
        expected: &Picture,
        tolerance: u8,
        patience: Duration,
    ) -> std::result::Result<(), Mismatch> {
        let watched = or_fail(self.watch(patience, |picture| picture.matches(expected, tolerance)));
        watched
            .map(drop)
            .map_err(|last| Mismatch::new(last, |shown| shown.difference(expected, tolerance)))
    }

    /// Waits up to `patience` until the screen is lit in a mode of this size, and returns whether it is.
    #[track_caller]
    pub fn wait_for_size(&self, width: u32, height: u32, patience: Duration) -> bool {
        let fits = |shown: &Picture| (shown.width(), shown.height()) == (width, height);
        poll(patience, || or_fail(self.peek()).filter(fits)).is_some()
    }

    /// Waits up to a minute for a picture for which `accept` is true, and returns that picture.
    /// `what` describes the picture in the failure message.
    #[track_caller]
    pub fn wait_until(&self, what: &str, mut accept: impl FnMut(&Picture) -> bool) -> Picture {
        match or_fail(self.watch(PATIENCE, &mut accept)) {
            Ok(picture) => picture,
            Err(last) => {
                let fault =
                    |shown: &Picture| (!accept(shown)).then(|| "it shows something else".into());
                let reason = self.explain(Mismatch::new(last, fault));
                panic!("{} never showed {what}: {reason}", self.gpu)
            }
        }
    }

    /// The kernel's CRC of vkms's next frame, to compare with [`Picture::vkms_crc`]. `None` while
    /// the CRTC is off.
    #[track_caller]
    pub fn crc(&self) -> Option<u32> {
        assert!(self.gpu == Gpu::Vkms, "{} has no CRCs", self.gpu);
        let number = or_fail(self.gpu.card_number());
        let crtc = match self.gpu.is_in_configfs() {
            true => or_fail(vkms::crtc_index(number, self.head))?,
            false => 0,
        };
        or_fail(vkms::frame_crc(number, crtc))
    }

    /// Plugs a screen of this size into a virtio-gpu head. The driver sends its hotplug uevent
    /// about a second later.
    #[track_caller]
    pub fn resize(&self, width: u32, height: u32) {
        assert!(
            self.gpu == Gpu::Virtio,
            "{} cannot resize its screen; virtio-gpu can",
            self.gpu
        );
        let (Ok(width), Ok(height)) = (width.try_into(), height.try_into()) else {
            panic!("a screen cannot be {width}x{height}; the limit is 65535 a side");
        };
        tell(&Request::Resize {
            head: self.head,
            width,
            height,
        });
    }

    /// Unplugs the screen from virtio-gpu, the test driver or the newest kernel's vkms.
    #[track_caller]
    pub fn unplug(&self) {
        match self.gpu {
            Gpu::Virtio => self.resize(0, 0),
            _ => self.set_connected(false),
        }
    }

    /// Plugs the screen into virtio-gpu, the test driver or the newest kernel's vkms, with a uevent.
    /// virtio-gpu's screen gets the size that it last had.
    #[track_caller]
    pub fn plug(&self) {
        match self.gpu {
            Gpu::Virtio => tell(&Request::Plug { head: self.head }),
            _ => self.set_connected(true),
        }
    }

    /// Gives the test driver's screen another EDID, without a uevent.
    #[track_caller]
    pub fn set_edid(&self, edid: &Edid) {
        or_fail(edid.check());
        self.set(&format!("size=0,0 {}", edid.setting()));
    }

    /// Makes the test driver's reads of the EDID fail, or work again, without a uevent.
    #[track_caller]
    pub fn fail_edid_reads(&self, failures: Failures) {
        self.set(&failures.setting());
    }

    /// Hangs the test driver's CRTC. No update shows and no flip completes until the CRTC has been
    /// disabled. Meanwhile the kernel makes a blocking commit wait 10 s for each KMS object of a
    /// pending flip.
    #[track_caller]
    pub fn stall(&self) {
        let signal = self
            .link()
            .signal
            .expect("a screen that is off cannot stall");
        or_fail(self.gpu.control("stall", &signal.crtc.to_string()));
    }

    /// The signal and the event counters of the test driver's connector.
    #[track_caller]
    pub fn link(&self) -> Link {
        or_fail(self.gpu.require_test_slot());
        or_fail(testkms::link(or_fail(self.gpu.card_number()), self.head))
    }

    #[track_caller]
    fn set(&self, settings: &str) {
        or_fail(self.gpu.control(&format!("screen{}", self.head), settings));
    }

    #[track_caller]
    fn set_connected(&self, connected: bool) {
        if self.gpu.is_in_configfs() {
            let status = format!("{CONFIGFS_CARD}/connectors/{}/status", self.head);
            return or_fail(write(status, if connected { "1" } else { "2" }));
        }
        assert!(
            self.gpu.test_slot().is_some(),
            "{} cannot plug or unplug its screen; virtio-gpu, testkms and the newest kernel's vkms can",
            self.gpu
        );
        self.set(&format!("connected={}", u8::from(connected)));
        or_fail(self.gpu.control("hotplug", "1"));
    }

    /// Captures the current picture without confirming it, so the picture may be moving.
    pub(crate) fn peek(&self) -> Result<Option<Picture>> {
        Ok(self.glimpse()?.map(|glimpse| glimpse.picture))
    }

    /// Waits for a confirmed picture that `accept` takes. After the deadline, the inner error holds
    /// the last capture, or `None` if the screen was off.
    fn watch(
        &self,
        patience: Duration,
        mut accept: impl FnMut(&Picture) -> bool,
    ) -> Result<std::result::Result<Picture, Option<Glimpse>>> {
        let mut last = None;
        let mut attempt = || {
            last = self.glimpse()?;
            Ok(match &last {
                Some(glimpse) if accept(&glimpse.picture) && self.confirm(glimpse)? => last.take(),
                _ => None,
            })
        };
        let accepted = poll(patience, || attempt().transpose()).transpose()?;
        Ok(accepted.map(|glimpse| glimpse.picture).ok_or(last))
    }

    fn glimpse(&self) -> Result<Option<Glimpse>> {
        if self.gpu == Gpu::Vkms {
            let frame = vkms::read(self.gpu.card_number()?, self.head)?;
            return Ok(frame.map(|(picture, crtc, crc)| Glimpse {
                picture,
                proof: Proof::Crc { crtc, crc },
            }));
        }
        if self.gpu.test_slot().is_some() {
            let frame = testkms::read(self.gpu.card_number()?, self.head)?;
            return Ok(frame.map(|(picture, updates)| Glimpse {
                picture,
                proof: Proof::Updates(updates),
            }));
        }
        let (gpu, head) = (self.gpu, self.head);
        match ask(&Request::Screendump { gpu, head }, &[])? {
            (Reply::Picture(width, height), rgb) => {
                let (picture, proof) = (Picture::from_rgb(width, height, rgb), Proof::Nothing);
                Ok(picture.map(|picture| Glimpse { picture, proof }))
            }
            (Reply::Done, _) => Ok(None),
            (other, _) => Err(Error(format!("the host answered {other:?}"))),
        }
    }

    fn confirm(&self, glimpse: &Glimpse) -> Result<bool> {
        Ok(match glimpse.proof {
            Proof::Nothing => true,
            Proof::Crc { crtc, crc } => {
                vkms::frame_crc(self.gpu.card_number()?, crtc)? == Some(crc)
            }
            Proof::Updates(updates) => {
                testkms::link(self.gpu.card_number()?, self.head)?.updates == updates
            }
        })
    }

    fn explain(&self, Mismatch { shown, reason }: Mismatch) -> String {
        match shown {
            Some(shown) => format!("{reason} ({})", self.save(&shown, "actual")),
            None => reason,
        }
    }

    /// Saves a picture under the test's name. Returns the path, or the error's text.
    fn save(&self, picture: &Picture, suffix: &str) -> String {
        let test = env::args().nth(2).unwrap_or_default();
        let test: String = test
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .take(150)
            .collect();
        let path = self.results.join(format!("{test}.{suffix}.png"));
        picture
            .write_png(&path)
            .map_or_else(|error| error.0, |()| path.display().to_string())
    }
}
