//! Connects the program's text fields to a helper's input method.
//!
//! Smithay's handlers are not used. They ignore a text field unless an input method is running, but a
//! keyboard that knows nothing of input methods must be shown for the field too. They also lack the
//! second version of the protocol, which is the newest that Qt speaks before 6.7.

use std::time::Duration;

use smithay::backend::input::KeyState;
use smithay::input::keyboard::ModifiersState;
use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::zwp_text_input_v3::{
    ChangeCause, ContentHint, ContentPurpose, ZwpTextInputV3,
};
use smithay::reexports::wayland_protocols_misc::zwp_input_method_v2::server::{
    zwp_input_method_keyboard_grab_v2::ZwpInputMethodKeyboardGrabV2,
    zwp_input_method_v2::ZwpInputMethodV2, zwp_input_popup_surface_v2::ZwpInputPopupSurfaceV2,
};
use smithay::utils::SERIAL_COUNTER;
use wayland_protocols_plasma::text_input::v2::server::zwp_text_input_v2::ZwpTextInputV2;
use wayland_server::Resource;
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_keyboard;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::clock::milliseconds;
use crate::scene::Popup;

/// What a client says of its text field.
#[derive(Clone, Default)]
pub(crate) struct Field {
    pub is_enabled: bool,
    /// The text around the cursor, and the byte offsets of the cursor and the selection's anchor.
    pub surrounding: Option<(String, u32, u32)>,
    pub cause: Option<ChangeCause>,
    pub content: Option<(ContentHint, ContentPurpose)>,
    /// The text cursor's x, y, width and height on its surface.
    pub cursor: [i32; 4],
}

pub(crate) enum Version {
    Two(ZwpTextInputV2),
    Three(ZwpTextInputV3),
}

/// A client's text-input object. The object stands for whichever text field of the client has the focus.
pub(crate) struct TextInput {
    pub resource: Version,
    pub pending: Field,
    pub current: Field,
    /// How many commits the client has made.
    pub commits: u32,
}

/// A change that an input method makes to the text.
#[derive(Default)]
pub(crate) struct Edit {
    /// How many bytes to delete before the cursor, and after it.
    pub deleted: (u32, u32),
    pub text: Option<String>,
    /// Text that is still being composed, and the start and end of the cursor in it.
    pub preedit: Option<(String, i32, i32)>,
}

pub(crate) struct InputMethod {
    pub resource: ZwpInputMethodV2,
    pub pending: Edit,
    pub grab: Option<ZwpInputMethodKeyboardGrabV2>,
    pub popups: Vec<(ZwpInputPopupSurfaceV2, WlSurface)>,
}

#[derive(Default)]
pub(crate) struct Typing {
    pub inputs: Vec<TextInput>,
    /// The surface that has the keyboard.
    pub focus: Option<WlSurface>,
    /// The text input that is enabled, among those of the client with the focus.
    pub active: Option<ObjectId>,
    pub method: Option<InputMethod>,
    /// Whether the on-screen keyboard is to take its room. This outlasts `active` by a moment.
    pub wants_keyboard: bool,
    /// Whether the on-screen keyboard was in the last scene.
    pub had_keyboard: bool,
    /// The codes of the keys whose presses went to the input method's grab.
    grabbed_keys: Vec<u32>,
}

impl TextInput {
    pub(crate) fn id(&self) -> ObjectId {
        match &self.resource {
            Version::Two(resource) => resource.id(),
            Version::Three(resource) => resource.id(),
        }
    }

    /// Tells the client that `surface` has gained the focus or lost it, if the surface is that client's.
    pub(crate) fn set_focus(&mut self, surface: &WlSurface, has_focus: bool) {
        if !surface.id().same_client_as(&self.id()) {
            return;
        }
        let serial = SERIAL_COUNTER.next_serial().into();
        match (&self.resource, has_focus) {
            _ if !surface.is_alive() => {}
            (Version::Two(resource), true) => resource.enter(serial, surface),
            (Version::Two(resource), false) => resource.leave(serial, surface),
            (Version::Three(resource), true) => resource.enter(surface),
            (Version::Three(resource), false) => resource.leave(surface),
        }
        if !has_focus {
            (self.pending, self.current) = Default::default();
        }
    }

    pub(crate) fn apply(
        &self,
        Edit {
            deleted,
            text,
            preedit,
        }: Edit,
    ) {
        match &self.resource {
            Version::Two(resource) => {
                if deleted != (0, 0) {
                    resource.delete_surrounding_text(deleted.0, deleted.1);
                }
                if text.is_some() || deleted != (0, 0) {
                    resource.commit_string(text.unwrap_or_default());
                }
                let (text, cursor, _) = preedit.unwrap_or_default();
                resource.preedit_cursor(cursor);
                resource.preedit_string(text.clone(), text);
            }
            Version::Three(resource) => {
                if deleted != (0, 0) {
                    resource.delete_surrounding_text(deleted.0, deleted.1);
                }
                if text.is_some() {
                    resource.commit_string(text);
                }
                if let Some((text, start, end)) = preedit {
                    resource.preedit_string(Some(text), start, end);
                }
                resource.done(self.commits);
            }
        }
    }
}

impl Typing {
    pub(crate) fn input_mut(&mut self, id: &ObjectId) -> Option<&mut TextInput> {
        self.inputs.iter_mut().find(|it| it.id() == *id)
    }

    pub(crate) fn active_input(&self) -> Option<&TextInput> {
        self.inputs.iter().find(|it| Some(it.id()) == self.active)
    }

    /// Tells the input method of the active field. `is_new` says that it is another field than before.
    pub(crate) fn inform_method(&self, is_new: bool) {
        let Some(InputMethod {
            resource, popups, ..
        }) = &self.method
        else {
            return;
        };
        let Some(field) = self.active_input().map(|it| it.current.clone()) else {
            resource.deactivate();
            return resource.done();
        };
        if is_new {
            resource.activate();
        }
        if let Some((text, cursor, anchor)) = field.surrounding {
            resource.surrounding_text(text, cursor, anchor);
        }
        resource.text_change_cause(field.cause.unwrap_or(ChangeCause::InputMethod));
        if let Some((hint, purpose)) = field.content {
            resource.content_type(hint, purpose);
        }
        let [_, _, width, height] = field.cursor;
        popups.iter().for_each(|(popup, _)| {
            popup.text_input_rectangle(0, height.saturating_neg(), width, height)
        });
        resource.done();
    }

    /// The input method's popups, which hang from the text cursor.
    pub(crate) fn popups(&self) -> Vec<Popup> {
        let (Some(method), Some(parent), Some(input)) =
            (&self.method, &self.focus, self.active_input())
        else {
            return Vec::new();
        };
        let [x, y, _, height] = input.current.cursor.map(f64::from);
        Vec::from_iter(method.popups.iter().map(|(_, surface)| Popup {
            surface: surface.clone(),
            parent: parent.clone(),
            offset: (x, y + height).into(),
        }))
    }

    /// Gives a real keyboard's key to the input method, if that has grabbed the keyboard. Returns whether
    /// the key is taken. A release goes where its press went.
    pub(crate) fn offer_key(
        &mut self,
        code: u32,
        state: KeyState,
        modifiers: &ModifiersState,
        time: Duration,
    ) -> bool {
        let grab = self.method.as_ref().and_then(|it| it.grab.as_ref());
        let (is_taken, state) = match state {
            KeyState::Pressed => {
                self.grabbed_keys.extend(grab.map(|_| code));
                (grab.is_some(), wl_keyboard::KeyState::Pressed)
            }
            KeyState::Released => (
                self.grabbed_keys.extract_if(.., |it| *it == code).count() > 0,
                wl_keyboard::KeyState::Released,
            ),
        };
        if let Some(grab) = grab.filter(|_| is_taken) {
            let (serial, held) = (SERIAL_COUNTER.next_serial().into(), modifiers.serialized);
            grab.key(serial, milliseconds(time), code, state);
            grab.modifiers(
                serial,
                held.depressed,
                held.latched,
                held.locked,
                held.layout_effective,
            );
        }
        is_taken
    }
}
