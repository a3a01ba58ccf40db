//! What a head shows, and waiting for it to show something.

use std::env;

use super::{Card, ask, tell, vkms};
use crate::{
    Error, Gpu, Picture, Result,
    error::or_fail,
    protocol::{Reply, Request},
    wait::{PATIENCE, poll},
};

/// The screen on one head of a [`Card`]. It can be read whoever is DRM master.
///
/// QEMU's cards are read on the host, without their hardware cursor. On vkms all planes are read
/// and blended, and the result counts only if the kernel's CRC of a frame agrees. So there the
/// picture must hold still for a moment: stop an animating program with SIGSTOP first.
#[derive(Clone, Debug)]
pub struct Screen {
    card: Card,
    head: u32,
}

/// A picture that may not have been scanned out yet.
struct Glimpse {
    picture: Picture,
    crc_to_confirm: Option<u32>,
}

impl Screen {
    pub(super) fn new(card: Card, head: u32) -> Screen {
        Screen { card, head }
    }

    /// The picture now. Waits for vkms to be lit and still.
    #[track_caller]
    pub fn capture(&self) -> Picture {
        self.wait_until("any picture", |_| true)
    }

    /// The picture now; `None` if vkms is off or its picture is moving.
    #[track_caller]
    pub fn try_capture(&self) -> Option<Picture> {
        let glimpse = or_fail(self.glimpse())?;
        or_fail(self.confirm(&glimpse)).then_some(glimpse.picture)
    }

    /// Waits up to a minute for exactly this picture. On failure it says where they differ, and
    /// saves both in [`Guest::results`](crate::Guest::results).
    #[track_caller]
    pub fn wait_for(&self, expected: &Picture) {
        self.wait_for_close(expected, 0);
    }

    /// Like [`wait_for`](Screen::wait_for), but each channel may be off by `tolerance`.
    #[track_caller]
    pub fn wait_for_close(&self, expected: &Picture, tolerance: u8) {
        if let Err(last) = or_fail(self.watch(|picture| picture.matches(expected, tolerance))) {
            let difference = last
                .as_ref()
                .and_then(|last| last.picture.difference(expected, tolerance));
            panic!(
                "{} never showed the expected picture ({}): {}",
                self.card.gpu,
                self.save(expected, "expected"),
                self.explain(last, difference),
            );
        }
    }

    /// Waits up to a minute for a picture that `accept` likes, and returns it.
    #[track_caller]
    pub fn wait_until(&self, what: &str, mut accept: impl FnMut(&Picture) -> bool) -> Picture {
        match or_fail(self.watch(&mut accept)) {
            Ok(picture) => picture,
            Err(last) => {
                let refused = last.as_ref().is_some_and(|last| !accept(&last.picture));
                let reason = refused.then(|| "it shows something else".to_owned());
                panic!(
                    "{} never showed {what}: {}",
                    self.card.gpu,
                    self.explain(last, reason)
                )
            }
        }
    }

    /// The kernel's CRC of vkms's next frame, to compare with [`Picture::vkms_crc`]; `None` while
    /// it is off.
    #[track_caller]
    pub fn crc(&self) -> Option<u32> {
        assert!(self.card.gpu == Gpu::Vkms, "{} has no CRCs", self.card.gpu);
        or_fail(self.card.number().and_then(vkms::frame_crc))
    }

    /// Plugs a screen of this size into a virtio-gpu head. The driver sends its hotplug uevent
    /// about a second later.
    #[track_caller]
    pub fn resize(&self, width: u32, height: u32) {
        assert!(
            self.card.gpu == Gpu::Virtio,
            "only virtio-gpu's screens can be changed"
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

    /// Unplugs the screen from a virtio-gpu head.
    #[track_caller]
    pub fn unplug(&self) {
        self.resize(0, 0);
    }

    /// The picture now, even if it is moving.
    pub(crate) fn peek(&self) -> Result<Option<Picture>> {
        Ok(self.glimpse()?.map(|glimpse| glimpse.picture))
    }

    /// The accepted picture, or else the last thing seen.
    fn watch(
        &self,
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
        let accepted = poll(PATIENCE, || attempt().transpose()).transpose()?;
        Ok(accepted.map(|glimpse| glimpse.picture).ok_or(last))
    }

    fn glimpse(&self) -> Result<Option<Glimpse>> {
        if self.card.gpu == Gpu::Vkms {
            let frame = vkms::read(self.card.number()?)?;
            return Ok(frame.map(|(picture, crc)| Glimpse {
                picture,
                crc_to_confirm: Some(crc),
            }));
        }
        match ask(
            &Request::Screendump {
                gpu: self.card.gpu,
                head: self.head,
            },
            &[],
        )? {
            (Reply::Picture(width, height), rgb) => Ok(Picture::from_rgb(width, height, rgb).map(
                |picture| Glimpse {
                    picture,
                    crc_to_confirm: None,
                },
            )),
            (other, _) => Err(Error(format!("the host answered {other:?}"))),
        }
    }

    fn confirm(&self, glimpse: &Glimpse) -> Result<bool> {
        match glimpse.crc_to_confirm {
            Some(crc) => Ok(vkms::frame_crc(self.card.number()?)? == Some(crc)),
            None => Ok(true),
        }
    }

    fn explain(&self, last: Option<Glimpse>, reason: Option<String>) -> String {
        let Some(last) = last else {
            return "it is off".to_owned();
        };
        let moving = "its planes held the picture, but no frame's CRC agreed; is it moving?";
        format!(
            "{} ({})",
            reason.as_deref().unwrap_or(moving),
            self.save(&last.picture, "actual")
        )
    }

    /// Saves a picture under the test's name, and returns the path or the reason why not.
    fn save(&self, picture: &Picture, suffix: &str) -> String {
        let test = env::args().nth(2).unwrap_or_default();
        let test: String = test
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .take(150)
            .collect();
        let path = self
            .card
            .guest
            .results()
            .join(format!("{test}.{suffix}.png"));
        picture
            .write_png(&path)
            .map_or_else(|error| error.0, |()| path.display().to_string())
    }
}
