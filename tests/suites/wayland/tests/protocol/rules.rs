//! Requests that break the protocol, and the errors that it names for them.

use std::os::fd::AsFd;

use suite_wayland::{Client, Window, pattern};
use wayland_client::Proxy;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::protocol::wl_shm::Format;
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_client::protocol::wl_surface::{self, WlSurface};
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;
use wayland_protocols::xdg::shell::client::xdg_popup::XdgPopup;
use wayland_protocols::xdg::shell::client::xdg_positioner::XdgPositioner;
use wayland_protocols::xdg::shell::client::xdg_surface::XdgSurface;

use crate::{SIZE, plain, showing};

fn positioner(client: &Client) -> XdgPositioner {
    let positioner = client.shell.create_positioner(&client.queue, ());
    positioner.set_size(10, 10);
    positioner.set_anchor_rect(0, 0, 1, 1);
    positioner
}

fn xdg_surface(client: &Client) -> (WlSurface, XdgSurface) {
    let surface = client.surface();
    let role = client.shell.get_xdg_surface(&surface, &client.queue, ());
    (surface, role)
}

fn menu(client: &mut Client, parent: &XdgSurface) -> (XdgSurface, XdgPopup) {
    let (surface, role) = xdg_surface(client);
    let popup = role.get_popup(Some(parent), &positioner(client), &client.queue, ());
    popup.grab(&client.bind::<WlSeat>(5), 0);
    surface.commit();
    client.sync();
    std::mem::forget(client.draw(&surface, (10, 10), pattern(1)));
    (role, popup)
}

fn adopt(
    client: &Client,
    child: &WlSurface,
    parent: &WlSurface,
) -> wayland_client::protocol::wl_subsurface::WlSubsurface {
    (client.bind::<WlSubcompositor>(1)).get_subsurface(child, parent, &client.queue, ())
}

type Misuse = fn(&mut Client, &Window);

/// Each misuse, after the interface and code of its error.
const MISUSES: &[(&str, u32, Misuse)] = &[
    ("wl_surface", 1, |_, window| {
        let transform = wayland_client::WEnum::Unknown(8);
        let _ = window
            .surface
            .send_request(wl_surface::Request::SetBufferTransform { transform });
    }),
    ("wl_surface", 2, |client, window| {
        window.surface.set_buffer_scale(3);
        std::mem::forget(client.draw(&window.surface, SIZE, pattern(1)));
    }),
    ("wl_shm_pool", 0, |client, _| {
        let shared = std::mem::ManuallyDrop::new(client.shared((4, 4), Format::Xrgb8888));
        (shared.pool).create_buffer(0, 4, 4, 16, Format::Rgb565, &client.queue, ());
    }),
    ("wl_shm_pool", 1, |client, _| {
        let shared = std::mem::ManuallyDrop::new(client.shared((4, 4), Format::Xrgb8888));
        (shared.pool).create_buffer(4, 4, 4, 16, Format::Xrgb8888, &client.queue, ());
    }),
    ("wl_shm", 2, |client, _| {
        let (pipe, _) = std::io::pipe().unwrap();
        client.shm.create_pool(pipe.as_fd(), 4, &client.queue, ());
    }),
    ("wl_subcompositor", 0, |client, window| {
        drop(adopt(client, &window.surface, &client.surface()))
    }),
    ("wl_subcompositor", 0, |client, window| {
        let child = client.surface();
        (0..2).for_each(|_| drop(adopt(client, &child, &window.surface)));
    }),
    ("wl_subcompositor", 1, |client, _| {
        let [first, second] = [(); 2].map(|()| client.surface());
        adopt(client, &first, &second);
        adopt(client, &second, &first);
    }),
    ("wl_subsurface", 0, |client, window| {
        adopt(client, &client.surface(), &window.surface).place_above(&client.surface());
    }),
    ("wl_subsurface", 0, |client, window| {
        let child = client.surface();
        adopt(client, &child, &window.surface).place_below(&child);
    }),
    ("wp_viewport", 2, |client, window| {
        // The source fits the buffer only before its transform.
        let viewport =
            (client.bind::<WpViewporter>(1)).get_viewport(&window.surface, &client.queue, ());
        viewport.set_source(0.0, 0.0, 320.0, 200.0);
        window
            .surface
            .set_buffer_transform(wayland_client::protocol::wl_output::Transform::_90);
        window.surface.commit();
    }),
    ("xdg_wm_base", 0, |client, window| {
        drop(
            client
                .shell
                .get_xdg_surface(&window.surface, &client.queue, ()),
        )
    }),
    ("xdg_wm_base", 2, |client, window| {
        let (role, popup) = menu(client, &window.role);
        menu(client, &role);
        popup.destroy();
    }),
    ("xdg_wm_base", 3, |client, _| {
        xdg_surface(client)
            .1
            .get_popup(None, &positioner(client), &client.queue, ());
    }),
    ("xdg_wm_base", 5, |client, window| {
        let incomplete = client.shell.create_positioner(&client.queue, ());
        incomplete.set_anchor_rect(0, 0, 1, 1);
        xdg_surface(client)
            .1
            .get_popup(Some(&window.role), &incomplete, &client.queue, ());
    }),
    ("xdg_surface", 1, |client, _| {
        xdg_surface(client).1.set_window_geometry(0, 0, 1, 1)
    }),
    ("xdg_surface", 2, |client, window| {
        drop(window.role.get_toplevel(&client.queue, ()))
    }),
    ("xdg_surface", 3, |client, _| {
        let (surface, role) = xdg_surface(client);
        role.get_toplevel(&client.queue, ());
        std::mem::forget(client.draw(&surface, SIZE, pattern(1)));
    }),
    ("xdg_surface", 4, |_, window| {
        window.role.ack_configure(u32::MAX)
    }),
    ("xdg_surface", 5, |_, window| {
        window.role.set_window_geometry(0, 0, 0, 10)
    }),
    ("xdg_surface", 6, |_, window| window.role.destroy()),
    ("xdg_toplevel", 1, |_, window| {
        window.toplevel.set_parent(Some(&window.toplevel))
    }),
    ("xdg_toplevel", 2, |_, window| {
        window.toplevel.set_min_size(-1, 0)
    }),
    ("xdg_toplevel", 2, |_, window| {
        window.toplevel.set_min_size(100, 100);
        window.toplevel.set_max_size(50, 0);
        window.surface.commit();
    }),
    ("xdg_popup", 0, |client, window| {
        menu(client, &window.role)
            .1
            .grab(&client.bind::<WlSeat>(5), 0)
    }),
    ("xdg_positioner", 0, |client, _| {
        positioner(client).set_anchor_rect(0, 0, -1, 1)
    }),
];

#[test]
fn each_misuse_gets_its_error_and_the_next_client_is_served() {
    let rig = plain();
    for (index, &(interface, code, misuse)) in MISUSES.iter().enumerate() {
        let (mut client, window, _buffer) = showing(&rig);
        client.sync();
        misuse(&mut client, &window);
        assert_eq!(client.error(), (interface.into(), code), "misuse {index}");
    }
}
