//! linux-dmabuf: makes buffers of clients' dma-bufs.
//!
//! Smithay's handler is not used, because it needs the GPU's formats before any client has asked for
//! them. Every program would then pay for loading the GL driver.

use std::error::Error;
use std::os::fd::OwnedFd;
use std::sync::{Mutex, PoisonError};

use scanout::{BufferFormat, Size};
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_buffer_params_v1::{self as params, Flags, ZwpLinuxBufferParamsV1 as Params};
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_dmabuf_v1::{Request, ZwpLinuxDmabufV1};
use wayland_server::backend::ClientId;
use wayland_server::protocol::wl_buffer::{self, WlBuffer};
use wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource, WEnum};

use crate::buffer::{DmaBuf, Import};
use crate::client::{Charge, Quota, count_requests};
use crate::state::State;

const VERSION: u32 = 5;

/// The data of a wl_buffer that is a dma-buf. The buffer itself is in `State::buffers`.
pub(super) struct IsDmaBuf;

struct Plane {
    fd: OwnedFd,
    offset: u32,
    pitch: u32,
    modifier: u64,
    _descriptor: Charge,
}

type Planes = [Option<Plane>; 4];
/// The planes that have been added. `None` once a buffer has been made of them.
type ParamsData = Mutex<Option<Planes>>;
type Fault = (params::Error, &'static str);

impl State {
    pub(super) fn offer_dmabuf(&mut self) {
        let create = || {
            self.handle
                .create_global::<Self, ZwpLinuxDmabufV1, ()>(VERSION, ())
        };
        self.graphics.dmabuf_global.get_or_insert_with(create);
    }

    /// Imports a dma-buf that the owner of `sender` has described. The error is the cause of a refusal.
    pub(super) fn import(
        &self,
        sender: &impl Resource,
        dma_buf: DmaBuf,
    ) -> Result<Import, Box<dyn Error>> {
        let descriptors = Charge::new(sender, Quota::Descriptors, dma_buf.fds.len());
        Import::new(dma_buf, descriptors, &self.display)
    }
}

impl GlobalDispatch<ZwpLinuxDmabufV1, ()> for State {
    fn bind(
        state: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<ZwpLinuxDmabufV1>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        let dmabuf = init.init(new, ());
        // From version 4 a client asks for feedback instead.
        let Some(offer) = (dmabuf.version() < 4).then(|| state.offer()).flatten() else {
            return;
        };
        let mut formats = Vec::new();
        for &(format, modifier) in &offer.layouts {
            if !formats.contains(&format) {
                formats.push(format);
                dmabuf.format(format.fourcc());
            }
            if dmabuf.version() == 3 {
                dmabuf.modifier(format.fourcc(), (modifier >> 32) as u32, modifier as u32);
            }
        }
    }
}

impl Dispatch<ZwpLinuxDmabufV1, ()> for State {
    fn request(
        state: &mut Self,
        client: &Client,
        _: &ZwpLinuxDmabufV1,
        request: Request,
        _: &(),
        handle: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        count_requests(client, 1, handle);
        match request {
            Request::CreateParams { params_id } => {
                drop(init.init(params_id, ParamsData::new(Some(Planes::default()))))
            }
            Request::GetDefaultFeedback { id } => state.add_feedback(init.init(id, ()), None),
            Request::GetSurfaceFeedback { id, surface } => {
                state.add_feedback(init.init(id, ()), Some(surface))
            }
            _ => {}
        }
    }
}

const ALREADY_USED: Fault = (
    params::Error::AlreadyUsed,
    "these parameters have made a buffer already",
);

fn add(planes: Option<&mut Planes>, index: u32, plane: Plane) -> Result<(), Fault> {
    let place = planes.ok_or(ALREADY_USED)?.get_mut(index as usize);
    match place
        .ok_or((params::Error::PlaneIdx, "a buffer has at most four planes"))?
        .replace(plane)
    {
        Some(_) => Err((params::Error::PlaneSet, "that plane has been added already")),
        None => Ok(()),
    }
}

fn describe(
    planes: Option<Planes>,
    (width, height): (i32, i32),
    fourcc: u32,
) -> Result<DmaBuf, Fault> {
    let planes = planes.ok_or(ALREADY_USED)?;
    let count = planes.iter().flatten().count();
    let planes = Vec::from_iter(planes.into_iter().map_while(|it| it));
    if planes.is_empty() || planes.len() < count {
        return Err((params::Error::Incomplete, "a plane is missing"));
    } else if width < 1 || height < 1 {
        return Err((
            params::Error::InvalidDimensions,
            "the width and height must be positive",
        ));
    } else if planes.iter().any(|it| it.modifier != planes[0].modifier) {
        return Err((
            params::Error::InvalidFormat,
            "the planes have different modifiers",
        ));
    }
    Ok(DmaBuf {
        size: Size::new(width as u32, height as u32),
        format: BufferFormat::from_any_fourcc(fourcc),
        modifier: planes[0].modifier,
        planes: planes.iter().map(|it| (it.offset, it.pitch)).collect(),
        fds: planes.into_iter().map(|it| it.fd).collect(),
    })
}

impl Dispatch<Params, ParamsData> for State {
    fn request(
        state: &mut Self,
        client: &Client,
        resource: &Params,
        request: params::Request,
        data: &ParamsData,
        handle: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        count_requests(client, 1, handle);
        let mut planes = data.lock().unwrap_or_else(PoisonError::into_inner);
        let post = |(error, text): Fault| resource.post_error(error, text);
        let (new, size, fourcc, flags) = match request {
            params::Request::Add {
                fd,
                plane_idx,
                offset,
                stride,
                modifier_hi,
                modifier_lo,
            } => {
                let modifier = u64::from(modifier_hi) << 32 | u64::from(modifier_lo);
                let _descriptor = Charge::new(resource, Quota::Descriptors, 1);
                let plane = Plane {
                    fd,
                    offset,
                    pitch: stride,
                    modifier,
                    _descriptor,
                };
                return add(planes.as_mut(), plane_idx, plane).unwrap_or_else(post);
            }
            params::Request::Create {
                width,
                height,
                format,
                flags,
            } => (None, (width, height), format, flags),
            params::Request::CreateImmed {
                buffer_id,
                width,
                height,
                format,
                flags,
            } => (Some(buffer_id), (width, height), format, flags),
            _ => return,
        };
        let Ok(dma_buf) = describe(planes.take(), size, fourcc).map_err(post) else {
            return;
        };
        let import = match flags == WEnum::Value(Flags::empty()) {
            true => state.import(resource, dma_buf),
            false => Err("it is upside down or interlaced".into()),
        };
        match (import, new) {
            (Ok(import), Some(new)) => state.buffers.add(&init.init(new, IsDmaBuf), import),
            (Ok(import), None) => {
                if let Ok(buffer) = client.create_resource::<WlBuffer, _, Self>(handle, 1, IsDmaBuf)
                {
                    resource.created(&buffer);
                    state.buffers.add(&buffer, import);
                }
            }
            (Err(cause), Some(_)) => resource.post_error(
                params::Error::InvalidWlBuffer,
                format!("the buffer is refused: {cause}"),
            ),
            (Err(cause), None) => {
                log::warn!("a buffer of the program's is refused: {cause}");
                resource.failed();
            }
        }
    }
}

impl Dispatch<WlBuffer, IsDmaBuf> for State {
    fn request(
        _: &mut Self,
        _: &Client,
        _: &WlBuffer,
        _: wl_buffer::Request,
        _: &IsDmaBuf,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
    }

    fn destroyed(state: &mut Self, _: ClientId, buffer: &WlBuffer, _: &IsDmaBuf) {
        state.buffers.remove(buffer);
    }
}
