//! wl_drm, the older way to find the GPU. libva before 2.22 and Xwayland before 24.1 need it.

use scanout::{BufferFormat, Size};
use wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use super::dmabuf::IsDmaBuf;
use crate::buffer::{DmaBuf, IMPLICIT};
use crate::client::count_requests;
use crate::state::State;
use generated::wl_drm::{Error, Request, WlDrm};

#[allow(
    non_upper_case_globals,
    non_camel_case_types,
    unsafe_code,
    unused_imports,
    clippy::all,
    clippy::undocumented_unsafe_blocks
)]
mod generated {
    use wayland_server::{self, protocol::*};

    pub mod __interfaces {
        use wayland_server::{backend as wayland_backend, protocol::__interfaces::*};
        wayland_scanner::generate_interfaces!("wl_drm.xml");
    }
    use __interfaces::*;

    wayland_scanner::generate_server_code!("wl_drm.xml");
}

/// The capability to make buffers of dma-bufs.
const PRIME: u32 = 1;

impl State {
    pub(super) fn offer_drm(&mut self) {
        let create = || self.handle.create_global::<Self, WlDrm, ()>(2, ());
        self.graphics.drm_global.get_or_insert_with(create);
    }
}

impl GlobalDispatch<WlDrm, ()> for State {
    fn bind(
        state: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<WlDrm>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        let drm = init.init(new, ());
        let Some(offer) = state.offer() else { return };
        let node = offer
            .devices
            .render_node
            .as_ref()
            .unwrap_or(&offer.devices.card);
        drm.device(node.path.to_string_lossy().into());
        let implicit = offer
            .layouts
            .iter()
            .filter(|(_, modifier)| *modifier == IMPLICIT);
        implicit.for_each(|(format, _)| drm.format(format.fourcc()));
        if drm.version() >= 2 {
            drm.capabilities(PRIME);
        }
    }
}

impl Dispatch<WlDrm, ()> for State {
    fn request(
        state: &mut Self,
        client: &Client,
        drm: &WlDrm,
        request: Request,
        _: &(),
        handle: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        count_requests(client, 1, handle);
        match request {
            // A render node needs no authentication.
            Request::Authenticate { .. } => drm.authenticated(),
            Request::CreatePrimeBuffer {
                id,
                fd,
                width,
                height,
                format,
                offset0,
                stride0,
                offset1,
                stride1,
                offset2,
                stride2,
            } => {
                let planes = [(offset0, stride0), (offset1, stride1), (offset2, stride2)]
                    .map(|(offset, pitch)| (offset as u32, pitch as u32));
                let used = 1 + planes[1..]
                    .iter()
                    .take_while(|(_, pitch)| *pitch > 0)
                    .count();
                let dma_buf = DmaBuf {
                    size: Size::new(width as u32, height as u32),
                    format: BufferFormat::from_any_fourcc(format),
                    modifier: IMPLICIT,
                    planes: planes[..used].into(),
                    fds: vec![fd],
                };
                match state.import(drm, dma_buf) {
                    Ok(import) => state.buffers.add(&init.init(id, IsDmaBuf), import),
                    Err(cause) => drm.post_error(
                        Error::InvalidName,
                        format!("the buffer is refused: {cause}"),
                    ),
                }
            }
            _ => drm.post_error(
                Error::InvalidName,
                "a buffer must be a dma-buf, since a render node has no GEM names",
            ),
        }
    }
}
