//! The X11 window manager: the newest window fills the screen and has the keyboard.

use std::collections::HashMap;
use std::error::Error;
use std::sync::Arc;

use x11rb::connection::Connection;
use x11rb::errors::{ConnectionError, ReplyError};
use x11rb::properties::{WmHints, WmSizeHints};
use x11rb::protocol::Event;
use x11rb::protocol::composite::{ConnectionExt as _, Redirect};
use x11rb::protocol::xproto::{
    Atom, AtomEnum, CONFIGURE_NOTIFY_EVENT, ChangeWindowAttributesAux, ClientMessageEvent,
    ConfigureNotifyEvent, ConfigureRequestEvent, ConfigureWindowAux, ConnectionExt as _, EventMask,
    InputFocus, PropMode, StackMode, Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use super::placement::{Sides, Wishes};

x11rb::atom_manager! {
    Atoms: AtomsCookie {
        UTF8_STRING,
        WL_SURFACE_ID,
        WM_PROTOCOLS,
        WM_S0,
        WM_STATE,
        WM_TAKE_FOCUS,
        _NET_ACTIVE_WINDOW,
        _NET_SUPPORTED,
        _NET_SUPPORTING_WM_CHECK,
        _NET_WM_NAME,
        _NET_WM_PING,
        _NET_WM_STATE,
        _NET_WM_STATE_FULLSCREEN,
        _NET_WM_WINDOW_TYPE,
        _NET_WM_WINDOW_TYPE_DIALOG,
    }
}

/// The values of WM_STATE.
const WITHDRAWN: u32 = 0;
const NORMAL: u32 = 1;
/// The arrow in X11's cursor font. Its mask is the next glyph.
const LEFT_PTR: u16 = 68;

/// A mapped window, as the server needs it.
#[derive(Clone, PartialEq)]
pub(crate) struct Shown {
    /// The id of the window's wl_surface among Xwayland's objects.
    pub surface: u32,
    /// For a dialog, the id of its parent's wl_surface.
    pub parent: Option<u32>,
    pub position: (f64, f64),
    pub is_popup: bool,
}

/// What the window manager has to tell the server.
pub(crate) enum News {
    /// The mapped windows, from bottom to top.
    Windows(Vec<Shown>),
    /// The program in front has answered a ping.
    Alive,
}

struct Mapped {
    id: Window,
    parent: Option<Window>,
    position: Sides,
    /// `None` for a window that bypasses the window manager, as menus do.
    wishes: Option<Wishes>,
}

/// Lets the server's thread have the window manager ping the program in front.
pub(crate) struct Pinger(Arc<RustConnection>, ClientMessageEvent);

impl Pinger {
    pub(super) fn ping(&self) {
        let Self(connection, message) = self;
        let _ = connection.send_event(false, message.window, EventMask::NO_EVENT, message);
        let _ = connection.flush();
    }
}

pub(super) struct Manager {
    x: Arc<RustConnection>,
    atoms: Atoms,
    root: Window,
    /// The window manager's own window, which is never mapped.
    own: Window,
    screen: Sides,
    /// From bottom to top.
    mapped: Vec<Mapped>,
    /// The id of each mapped window's wl_surface.
    surfaces: HashMap<Window, u32>,
    focus: Option<Window>,
    reported: Vec<Shown>,
}

impl Manager {
    pub(super) fn connect(display: u32) -> Result<Self, Box<dyn Error>> {
        let (x, _) = RustConnection::connect(Some(&format!(":{display}")))?;
        let (atoms, screen) = (Atoms::new(&x)?.reply()?, x.setup().roots[0].clone());
        let [own, font, arrow] = [x.generate_id()?, x.generate_id()?, x.generate_id()?];
        x.open_font(font, b"cursor")?;
        x.create_glyph_cursor(
            arrow,
            font,
            font,
            LEFT_PTR,
            LEFT_PTR + 1,
            0,
            0,
            0,
            !0,
            !0,
            !0,
        )?;
        let events = EventMask::SUBSTRUCTURE_REDIRECT
            | EventMask::SUBSTRUCTURE_NOTIFY
            | EventMask::STRUCTURE_NOTIFY;
        let root = screen.root;
        x.change_window_attributes(
            root,
            &ChangeWindowAttributesAux::new()
                .event_mask(events)
                .cursor(arrow),
        )?;
        // Xwayland makes a wl_surface only for a window that is redirected in this way.
        x.composite_redirect_subwindows(root, Redirect::MANUAL)?;
        x.create_window(
            0,
            own,
            root,
            0,
            0,
            1,
            1,
            0,
            WindowClass::INPUT_ONLY,
            0,
            &Default::default(),
        )?;
        for window in [root, own] {
            x.change_property32(
                PropMode::REPLACE,
                window,
                atoms._NET_SUPPORTING_WM_CHECK,
                AtomEnum::WINDOW,
                &[own],
            )?;
        }
        x.change_property8(
            PropMode::REPLACE,
            own,
            atoms._NET_WM_NAME,
            atoms.UTF8_STRING,
            b"scanout",
        )?;
        let supported = [
            atoms._NET_ACTIVE_WINDOW,
            atoms._NET_WM_PING,
            atoms._NET_WM_STATE,
            atoms._NET_WM_STATE_FULLSCREEN,
        ];
        x.change_property32(
            PropMode::REPLACE,
            root,
            atoms._NET_SUPPORTED,
            AtomEnum::ATOM,
            &supported,
        )?;
        x.set_selection_owner(own, atoms.WM_S0, CURRENT_TIME)?
            .check()?;
        Ok(Self {
            x: Arc::new(x),
            atoms,
            root,
            own,
            screen: (
                screen.width_in_pixels.into(),
                screen.height_in_pixels.into(),
            ),
            mapped: Vec::new(),
            surfaces: HashMap::new(),
            focus: None,
            reported: Vec::new(),
        })
    }

    pub(super) fn pinger(&self) -> Pinger {
        Pinger(
            Arc::clone(&self.x),
            ClientMessageEvent::new(32, self.own, self.atoms._NET_WM_PING, [0u32; 5]),
        )
    }

    /// Handles events until there is something to tell the server.
    pub(super) fn next_news(&mut self) -> Result<News, ConnectionError> {
        loop {
            self.x.flush()?;
            let event = self.x.wait_for_event()?;
            match self
                .handle(event)
                .and_then(|news| self.move_focus().map(|()| news))
            {
                Ok(Some(news)) => return Ok(news),
                Err(ReplyError::ConnectionError(cause)) => return Err(cause),
                // A window may be destroyed at any moment, and requests about it then fail.
                Ok(None) | Err(ReplyError::X11Error(_)) => {}
            }
            let shown = self.shown();
            if shown != self.reported {
                self.reported.clone_from(&shown);
                return Ok(News::Windows(shown));
            }
        }
    }

    /// The window that has the keyboard: the newest. If no window is managed, the oldest of the
    /// others takes that place, since some kiosk programs bypass the window manager altogether.
    fn front(&self) -> Option<Window> {
        let managed = self.mapped.iter().rfind(|it| it.wishes.is_some());
        managed.or(self.mapped.first()).map(|it| it.id)
    }

    fn shown(&self) -> Vec<Shown> {
        let front = self.front();
        let shown = self.mapped.iter().filter_map(|it| {
            Some(Shown {
                surface: *self.surfaces.get(&it.id)?,
                parent: it.parent.and_then(|it| self.surfaces.get(&it)).copied(),
                position: (it.position.0.into(), it.position.1.into()),
                is_popup: it.wishes.is_none() && Some(it.id) != front,
            })
        });
        shown.collect()
    }

    fn find(&mut self, id: Window) -> Option<&mut Mapped> {
        self.mapped.iter_mut().find(|it| it.id == id)
    }

    fn wishes(&mut self, id: Window) -> Option<&mut Wishes> {
        self.find(id)?.wishes.as_mut()
    }

    fn handle(&mut self, event: Event) -> Result<Option<News>, ReplyError> {
        match event {
            Event::MapRequest(request) => self.manage(request.window)?,
            Event::MapNotify(mapped) if mapped.override_redirect => {
                let place = self.x.get_geometry(mapped.window)?.reply()?;
                // A window of depth 0 only takes input, and has no surface.
                if place.depth > 0 && self.find(mapped.window).is_none() {
                    let position = (place.x.into(), place.y.into());
                    self.mapped.push(Mapped {
                        id: mapped.window,
                        parent: None,
                        position,
                        wishes: None,
                    });
                }
            }
            Event::UnmapNotify(gone) => {
                if self.wishes(gone.window).is_some() {
                    self.set(
                        gone.window,
                        self.atoms.WM_STATE,
                        self.atoms.WM_STATE,
                        &[WITHDRAWN, NONE],
                    )?;
                }
                self.mapped.retain(|it| it.id != gone.window);
                self.surfaces.remove(&gone.window);
            }
            Event::DestroyNotify(gone) => self.mapped.retain(|it| it.id != gone.window),
            Event::ConfigureRequest(request) => self.configure(&request)?,
            Event::ConfigureNotify(root) if root.window == self.root => {
                self.screen = (root.width.into(), root.height.into());
                for id in Vec::from_iter(self.mapped.iter().map(|it| it.id)) {
                    self.place(id)?;
                }
            }
            Event::ConfigureNotify(moved) => {
                if let Some(window) = self.find(moved.window) {
                    window.position = (moved.x.into(), moved.y.into());
                }
            }
            Event::PropertyNotify(change)
                if change.atom == u32::from(AtomEnum::WM_NORMAL_HINTS) =>
            {
                let hints = self.size_hints(change.window)?;
                if let Some(wishes) = self.wishes(change.window) {
                    wishes.hints = hints;
                }
                self.place(change.window)?;
            }
            Event::ClientMessage(message) => return self.take_message(&message),
            _ => {}
        }
        Ok(None)
    }

    fn take_message(&mut self, message: &ClientMessageEvent) -> Result<Option<News>, ReplyError> {
        let (id, kind, [first, second, third, ..]) =
            (message.window, message.type_, message.data.as_data32());
        let Atoms {
            _NET_WM_PING: ping,
            _NET_WM_STATE_FULLSCREEN: fullscreen,
            ..
        } = self.atoms;
        if kind == self.atoms.WL_SURFACE_ID {
            self.surfaces.insert(id, first);
        } else if kind == self.atoms._NET_WM_STATE && [second, third].contains(&fullscreen) {
            // The first word is 0 to remove the state, 1 to add it and 2 to toggle it.
            if let Some(wishes) = self.wishes(id) {
                wishes.is_fullscreen = first == 1 || first == 2 && !wishes.is_fullscreen;
                let states = Vec::from_iter(wishes.is_fullscreen.then_some(fullscreen));
                self.set(id, self.atoms._NET_WM_STATE, AtomEnum::ATOM.into(), &states)?;
                self.place(id)?;
            }
        } else if id == self.own {
            // Of a program that answers no pings, only Xwayland is known to be alive.
            let is_asked = self
                .front()
                .map_or(Ok(false), |front| self.send_protocol(front, ping))?;
            return Ok((!is_asked).then_some(News::Alive));
        } else if kind == self.atoms.WM_PROTOCOLS && first == ping {
            return Ok(Some(News::Alive));
        }
        Ok(None)
    }

    fn get(&self, id: Window, property: Atom) -> Result<Vec<u32>, ReplyError> {
        let reply = self
            .x
            .get_property(false, id, property, AtomEnum::ANY, 0, 64)?
            .reply()?;
        Ok(reply.value32().into_iter().flatten().collect())
    }

    fn set(
        &self,
        id: Window,
        property: Atom,
        kind: Atom,
        values: &[u32],
    ) -> Result<(), ConnectionError> {
        self.x
            .change_property32(PropMode::REPLACE, id, property, kind, values)
            .map(drop)
    }

    /// Hints that do not parse count as none.
    fn size_hints(&self, id: Window) -> Result<WmSizeHints, ConnectionError> {
        Ok(WmSizeHints::get_normal_hints(&*self.x, id)?
            .reply()
            .ok()
            .flatten()
            .unwrap_or_default())
    }

    /// Sends a message of WM_PROTOCOLS, if the window takes it. Returns whether it does.
    fn send_protocol(&self, id: Window, protocol: Atom) -> Result<bool, ReplyError> {
        let takes_it = self.get(id, self.atoms.WM_PROTOCOLS)?.contains(&protocol);
        if takes_it {
            let message = ClientMessageEvent::new(
                32,
                id,
                self.atoms.WM_PROTOCOLS,
                [protocol, CURRENT_TIME, id, 0, 0],
            );
            self.x.send_event(false, id, EventMask::NO_EVENT, message)?;
        }
        Ok(takes_it)
    }

    fn manage(&mut self, id: Window) -> Result<(), ReplyError> {
        let (atoms, events) = (
            self.atoms,
            ChangeWindowAttributesAux::new().event_mask(EventMask::PROPERTY_CHANGE),
        );
        self.x.change_window_attributes(id, &events)?;
        self.mapped.retain(|it| it.id != id);
        let own = self.x.get_geometry(id)?.reply()?;
        let owner = self
            .get(id, AtomEnum::WM_TRANSIENT_FOR.into())?
            .first()
            .copied();
        let is_dialog = owner.is_some()
            || self
                .get(id, atoms._NET_WM_WINDOW_TYPE)?
                .contains(&atoms._NET_WM_WINDOW_TYPE_DIALOG);
        let owner = owner.filter(|&it| self.find(it).is_some());
        let wishes = Wishes {
            size: (own.width.into(), own.height.into()),
            hints: self.size_hints(id)?,
            is_dialog,
            is_fullscreen: self
                .get(id, atoms._NET_WM_STATE)?
                .contains(&atoms._NET_WM_STATE_FULLSCREEN),
        };
        let parent = owner.or(self.front()).filter(|_| is_dialog);
        self.mapped.push(Mapped {
            id,
            parent,
            position: (0, 0),
            wishes: Some(wishes),
        });
        self.place(id)?;
        self.set(id, atoms.WM_STATE, atoms.WM_STATE, &[NORMAL, NONE])?;
        self.x.map_window(id)?;
        Ok(())
    }

    fn configure(&mut self, request: &ConfigureRequestEvent) -> Result<(), ConnectionError> {
        let asked = ConfigureWindowAux::from_configure_request(request);
        let Some(Wishes { size, .. }) = self.wishes(request.window) else {
            return self.x.configure_window(request.window, &asked).map(drop);
        };
        *size = (
            asked.width.map_or(size.0, |it| it as i32),
            asked.height.map_or(size.1, |it| it as i32),
        );
        self.place(request.window)
    }

    fn place(&mut self, id: Window) -> Result<(), ConnectionError> {
        let screen = self.screen;
        let Some(((x, y), (width, height))) = self.wishes(id).map(|it| it.place_on(screen)) else {
            return Ok(());
        };
        let place = ConfigureWindowAux::new().x(x).y(y).border_width(0);
        self.x
            .configure_window(id, &place.width(width as u32).height(height as u32))?;
        // The ICCCM has the program wait for this event, even if nothing has changed.
        let event = ConfigureNotifyEvent {
            response_type: CONFIGURE_NOTIFY_EVENT,
            event: id,
            window: id,
            x: x as i16,
            y: y as i16,
            width: width as u16,
            height: height as u16,
            ..Default::default()
        };
        self.x
            .send_event(false, id, EventMask::STRUCTURE_NOTIFY, event)
            .map(drop)
    }

    /// Raises the front window and gives it the keyboard, if it is a new one.
    fn move_focus(&mut self) -> Result<(), ReplyError> {
        let front = self.front();
        let (true, Some(id)) = (std::mem::replace(&mut self.focus, front) != front, front) else {
            return Ok(());
        };
        // X11 sends a press to the topmost window at its place, so a dialog's parents come up too.
        let parent = |child: &Window| self.mapped.iter().find(|it| it.id == *child)?.parent;
        let family =
            Vec::from_iter(std::iter::successors(Some(id), parent).take(self.mapped.len()));
        for &window in family.iter().rev() {
            self.x.configure_window(
                window,
                &ConfigureWindowAux::new().stack_mode(StackMode::ABOVE),
            )?;
        }
        let hints = WmHints::get(&*self.x, id)?.reply().ok().flatten();
        // A window that refuses the focus and does not take it itself would get no keys at all.
        if !self.send_protocol(id, self.atoms.WM_TAKE_FOCUS)?
            || hints.and_then(|it| it.input) != Some(false)
        {
            self.x
                .set_input_focus(InputFocus::POINTER_ROOT, id, CURRENT_TIME)?;
        }
        Ok(self.set(
            self.root,
            self.atoms._NET_ACTIVE_WINDOW,
            AtomEnum::WINDOW.into(),
            &[id],
        )?)
    }
}
