//! The requests of input-method, which is for helpers. `typing` says why Smithay is not used.

use std::os::fd::AsFd;

use smithay::input::keyboard::KeymapFile;
use smithay::reexports::wayland_protocols_misc::zwp_input_method_v2::server::{
    zwp_input_method_keyboard_grab_v2::ZwpInputMethodKeyboardGrabV2,
    zwp_input_method_manager_v2::{self as manager, ZwpInputMethodManagerV2},
    zwp_input_method_v2::{Request, ZwpInputMethodV2},
    zwp_input_popup_surface_v2::ZwpInputPopupSurfaceV2,
};
use smithay::wayland::compositor::give_role;
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_keyboard::KeymapFormat;
use wayland_server::{DataInit, DisplayHandle, Resource};

use super::routes::{own_route, plain_global};
use crate::client::is_helper;
use crate::input::{REPEAT_DELAY_MS, REPEATS_A_SECOND};
use crate::state::State;
use crate::typing::{Edit, InputMethod};

const POPUP_ROLE: &str = "zwp_input_popup_surface_v2";
/// The protocol's error for a surface that has another role.
const ROLE_ERROR: u32 = 0;

plain_global!(ZwpInputMethodManagerV2, (), is_helper);
own_route!(ZwpInputMethodManagerV2, (), method_manager_request);
own_route!(ZwpInputMethodV2, (), method_request, remove_part_of_method);
own_route!(
    ZwpInputMethodKeyboardGrabV2,
    (),
    only_destructor,
    remove_part_of_method
);
own_route!(
    ZwpInputPopupSurfaceV2,
    (),
    only_destructor,
    remove_part_of_method
);

pub(super) fn offer(handle: &DisplayHandle) {
    handle.create_global::<State, ZwpInputMethodManagerV2, ()>(1, ());
}

impl State {
    fn only_destructor<I: Resource>(&mut self, _: &I, _: I::Request, _: &mut DataInit<'_, Self>) {}

    fn method_manager_request(
        &mut self,
        _: &ZwpInputMethodManagerV2,
        request: manager::Request,
        init: &mut DataInit<'_, Self>,
    ) {
        let manager::Request::GetInputMethod { input_method, .. } = request else {
            return;
        };
        let resource = init.init(input_method, ());
        if self.typing.method.is_some() {
            return resource.unavailable();
        }
        self.typing.method = Some(InputMethod {
            resource,
            pending: Edit::default(),
            grab: None,
            popups: Vec::new(),
        });
        if self.typing.active.is_some() {
            self.typing.inform_method(true);
        }
    }

    fn method_request(
        &mut self,
        resource: &ZwpInputMethodV2,
        request: Request,
        init: &mut DataInit<'_, Self>,
    ) {
        // An input method that was told it is unavailable still makes objects, to no effect.
        let mut unused = InputMethod {
            resource: resource.clone(),
            pending: Edit::default(),
            grab: None,
            popups: Vec::new(),
        };
        let method = self
            .typing
            .method
            .as_mut()
            .filter(|it| it.resource == *resource);
        let (is_current, method) = (method.is_some(), method.unwrap_or(&mut unused));
        match request {
            Request::CommitString { text } => method.pending.text = Some(text),
            Request::SetPreeditString {
                text,
                cursor_begin,
                cursor_end,
            } => method.pending.preedit = Some((text, cursor_begin, cursor_end)),
            Request::DeleteSurroundingText {
                before_length,
                after_length,
            } => method.pending.deleted = (before_length, after_length),
            Request::Commit { .. } if is_current => {
                let edit = std::mem::take(&mut method.pending);
                if let Some(input) = self.typing.active_input() {
                    input.apply(edit);
                }
            }
            Request::GetInputPopupSurface { id, surface } => {
                match give_role(&surface, POPUP_ROLE) {
                    Ok(()) => method.popups.push((init.init(id, ()), surface)),
                    Err(_) => resource.post_error(ROLE_ERROR, "the surface already has a role"),
                }
            }
            Request::GrabKeyboard { keyboard } => {
                let grab = method.grab.insert(init.init(keyboard, ())).clone();
                self.describe_keyboard(&grab);
            }
            _ => {}
        }
    }

    fn describe_keyboard(&mut self, grab: &ZwpInputMethodKeyboardGrabV2) {
        let Some(keyboard) = self.seat.get_keyboard() else {
            return;
        };
        let keymap = keyboard.with_xkb_state(self, |context| {
            #[allow(unsafe_code)]
            // SAFETY: only the keymap's text is kept, and no reference to the keymap.
            context
                .xkb()
                .lock()
                .ok()
                .map(|xkb| KeymapFile::new(unsafe { xkb.keymap() }))
        });
        let send = |file: KeymapFile| {
            file.with_fd(false, |fd, size| {
                grab.keymap(KeymapFormat::XkbV1, fd.as_fd(), size as u32)
            })
        };
        if let Some(Err(cause)) = keymap.map(send) {
            log::warn!("the input method gets no keymap: {cause}");
        }
        grab.repeat_info(REPEATS_A_SECOND, REPEAT_DELAY_MS);
    }

    /// Forgets the input method, its grab or its popup, whichever has the `id`.
    fn remove_part_of_method(&mut self, id: &ObjectId) {
        self.typing.method.take_if(|it| it.resource.id() == *id);
        if let Some(method) = &mut self.typing.method {
            method.grab.take_if(|it| it.id() == *id);
            method.popups.retain(|it| it.0.id() != *id);
        }
        self.is_rearranged = true;
    }
}
