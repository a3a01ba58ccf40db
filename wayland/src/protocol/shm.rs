//! wl_shm. Smithay's handler is not used, because it keeps a descriptor for each pool, and its
//! `SIGBUS` handler ends the process on a fault in the buffers of a card that has been removed.

use std::sync::Arc;

use scanout::Format;
use wayland_server::protocol::wl_buffer::{self, WlBuffer};
use wayland_server::protocol::wl_shm::{self, Error, WlShm};
use wayland_server::protocol::wl_shm_pool::{self, WlShmPool};
use wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use crate::buffer::RGB_FORMATS;
use crate::client::{Charge, Quota, count_requests, is_helper};
use crate::pool::{Pool, SharedBuffer};
use crate::state::State;

/// wl_shm's number for a format. Only the two oldest formats do not use their fourcc.
fn number(format: Format) -> u32 {
    match format {
        Format::Argb8888 => wl_shm::Format::Argb8888.into(),
        Format::Xrgb8888 => wl_shm::Format::Xrgb8888.into(),
        other => other.fourcc(),
    }
}

impl GlobalDispatch<WlShm, ()> for State {
    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<WlShm>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        let shm = init.init(new, ());
        let formats = RGB_FORMATS
            .into_iter()
            .filter_map(|it| number(it).try_into().ok());
        formats.for_each(|format| shm.format(format));
    }
}

impl Dispatch<WlShm, ()> for State {
    fn request(
        _: &mut Self,
        client: &Client,
        shm: &WlShm,
        request: wl_shm::Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        let wl_shm::Request::CreatePool { id, fd, size } = request else {
            return;
        };
        if size <= 0 {
            return shm.post_error(
                Error::InvalidStride,
                format!("a pool cannot have {size} bytes"),
            );
        }
        match Pool::new(
            fd,
            size as usize,
            is_helper(client),
            Charge::new(shm, Quota::Descriptors, 1),
        ) {
            Ok(pool) => drop(init.init(id, Arc::new(pool))),
            Err(cause) => shm.post_error(Error::InvalidFd, format!("cannot map the pool: {cause}")),
        }
    }
}

impl Dispatch<WlShmPool, Arc<Pool>> for State {
    fn request(
        _: &mut Self,
        client: &Client,
        resource: &WlShmPool,
        request: wl_shm_pool::Request,
        pool: &Arc<Pool>,
        handle: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        count_requests(client, 1, handle);
        match request {
            wl_shm_pool::Request::CreateBuffer {
                id,
                offset,
                width,
                height,
                stride,
                format,
            } => {
                let wanted = u32::from(format);
                let Some(format) = RGB_FORMATS.into_iter().find(|&it| number(it) == wanted) else {
                    return resource.post_error(
                        Error::InvalidFormat,
                        format!("the format {wanted:#x} is not offered"),
                    );
                };
                match SharedBuffer::new(pool, [offset, width, height, stride], format) {
                    Some(buffer) => drop(init.init(id, buffer)),
                    None => resource.post_error(
                        Error::InvalidStride,
                        format!("a {width}x{height} buffer with stride {stride} at offset {offset} does not fit"),
                    ),
                }
            }
            wl_shm_pool::Request::Resize { size } => {
                if let Err(cause) = pool.grow(size.try_into().unwrap_or(0)) {
                    resource.post_error(
                        Error::InvalidFd,
                        format!("cannot resize the pool to {size} bytes: {cause}"),
                    );
                }
            }
            _ => {}
        }
    }
}

impl Dispatch<WlBuffer, SharedBuffer> for State {
    fn request(
        _: &mut Self,
        _: &Client,
        _: &WlBuffer,
        _: wl_buffer::Request,
        _: &SharedBuffer,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
    }
}
