//! linux-dmabuf: tells clients which GPU to draw on, and which formats the planes accept.
//!
//! Linear buffers are offered, because the CPU composes a buffer that gets no plane. If the card is
//! itself the GPU, the implicit modifier is offered too. A driver without modifiers can make no other
//! buffers, and such a buffer is read through GL if it gets no plane.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use scanout::{BufferFormat, CardInfo, PlaneKind};
use smithay::backend::allocator::dmabuf::Dmabuf;
use smithay::backend::allocator::{Format, Fourcc, Modifier};
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_dmabuf_feedback_v1::TrancheFlags;
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_buffer_params_v1::{Request, ZwpLinuxBufferParamsV1};
use wayland_server::Resource;
use smithay::wayland::dmabuf::{DmabufFeedback, DmabufFeedbackBuilder, DmabufGlobal};
use smithay::wayland::dmabuf::{DmabufHandler, DmabufState, ImportNotifier};

use crate::buffer::{Import, RGB_FORMATS, without_alpha};
use crate::client::{Charge, Quota};
use crate::state::State;

fn device(path: &Path) -> Option<u64> {
    let found = fs::metadata(path).ok()?;
    found.file_type().is_char_device().then(|| found.rdev())
}

/// The device number of the first render node that is listed in `folder`.
fn render_node(folder: &Path) -> Option<u64> {
    let names = fs::read_dir(folder)
        .ok()?
        .flatten()
        .map(|it| it.file_name());
    let nodes = names.filter(|it| it.as_encoded_bytes().starts_with(b"renderD"));
    device(&Path::new("/dev/dri").join(nodes.min()?))
}

fn feedback(card: &CardInfo) -> Option<DmabufFeedback> {
    let scanout = device(&card.path)?;
    let (major, minor) = (
        nix::sys::stat::major(scanout),
        nix::sys::stat::minor(scanout),
    );
    let own = format!("/sys/dev/char/{major}:{minor}/device/drm");
    // On most ARM boards the GPU and the display controller are separate devices.
    let own_gpu = render_node(own.as_ref());
    let gpu = own_gpu.or_else(|| render_node("/dev/dri".as_ref()));

    let all = RGB_FORMATS.map(BufferFormat::Rgb).into_iter();
    let all = all.chain([BufferFormat::Nv12, BufferFormat::Yuv420]);
    let has_plane = |&format: &BufferFormat| {
        let opaque = match format {
            BufferFormat::Rgb(format) => without_alpha(format).into(),
            other => other,
        };
        let mut planes = card.planes.iter().filter(|it| it.kind != PlaneKind::Cursor);
        planes.any(|it| it.formats.contains(&format) || it.formats.contains(&opaque))
    };
    let with_modifiers = |format: BufferFormat| {
        let is_drawn = own_gpu.is_some() && matches!(format, BufferFormat::Rgb(_));
        let modifiers = [Modifier::Linear]
            .into_iter()
            .chain(is_drawn.then_some(Modifier::Invalid));
        let code = Fourcc::try_from(format.fourcc()).ok();
        modifiers.filter_map(move |modifier| {
            Some(Format {
                code: code?,
                modifier,
            })
        })
    };
    let on_planes = all.clone().filter(has_plane).flat_map(with_modifiers);
    DmabufFeedbackBuilder::new(gpu.unwrap_or(scanout), all.flat_map(with_modifiers))
        .add_preference_tranche(scanout, Some(TrancheFlags::Scanout), on_planes)
        .build()
        .inspect_err(|error| log::warn!("dma-bufs are not offered: {error}"))
        .ok()
}

impl State {
    /// A plane's descriptor is charged to the parameters, and then to the buffer that is made of them.
    pub(super) fn params_request(
        &mut self,
        params: &ZwpLinuxBufferParamsV1,
        request: Request,
    ) -> Option<Request> {
        match request {
            Request::Add { .. } => self.charge(params, Quota::Descriptors, |old| old + 1),
            _ => drop(self.charges.remove(&params.id())),
        }
        Some(request)
    }

    /// Offers linux-dmabuf, or updates its feedback, for the card that the screen is on now.
    pub(crate) fn offer_dmabuf(&mut self) {
        let Some(feedback) = self.display.cards().first().and_then(feedback) else {
            return;
        };
        let dmabuf = &mut self.globals.dmabuf;
        match &self.globals.dmabuf_global {
            Some(global) => dmabuf.set_default_feedback(global, &feedback),
            None => {
                let global =
                    dmabuf.create_global_with_default_feedback::<Self>(&self.handle, &feedback);
                self.globals.dmabuf_global = Some(global);
            }
        }
    }
}

impl DmabufHandler for State {
    fn dmabuf_state(&mut self) -> &mut DmabufState {
        &mut self.globals.dmabuf
    }

    fn dmabuf_imported(&mut self, _: &DmabufGlobal, dmabuf: Dmabuf, notifier: ImportNotifier) {
        let planes = dmabuf.num_planes();
        match Import::new(dmabuf) {
            Ok(import) => {
                if let Ok(buffer) = notifier.successful::<Self>() {
                    let import = import.charged(Charge::new(&buffer, Quota::Descriptors, planes));
                    self.buffers.add(&buffer, import);
                }
            }
            Err(cause) => {
                log::warn!("a buffer of the program's is refused: {cause}");
                notifier.failed();
            }
        }
    }
}
