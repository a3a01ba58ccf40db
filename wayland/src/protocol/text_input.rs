//! The requests of text-input, in its second and third versions. `typing` says why Smithay is not used.

use std::time::Duration;

use calloop::timer::{TimeoutAction, Timer};
use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::{
    zwp_text_input_manager_v3::{self as manager_v3, ZwpTextInputManagerV3},
    zwp_text_input_v3::{self as v3, ContentHint, ContentPurpose, ZwpTextInputV3},
};
use wayland_protocols_plasma::text_input::v2::server::{
    zwp_text_input_manager_v2::{self as manager_v2, ZwpTextInputManagerV2},
    zwp_text_input_v2::{self as v2, ZwpTextInputV2},
};
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{DataInit, Resource};

use super::input_method;
use super::routes::{own_route, plain_global};
use crate::client::Quota;
use crate::state::State;
use crate::typing::{Edit, Field, TextInput, Version};

/// How long the on-screen keyboard stays after its field has lost the focus. The focus may be on its
/// way to another field.
const LINGER: Duration = Duration::from_millis(250);
/// More than a text input can hold: two copies of the longest surrounding text. Many inputs would also
/// slow each request down.
const BYTES_PER_INPUT: usize = 128 << 10;

plain_global!(ZwpTextInputManagerV2, (), |_| true);
plain_global!(ZwpTextInputManagerV3, (), |_| true);
own_route!(ZwpTextInputManagerV2, (), text_manager_v2_request);
own_route!(ZwpTextInputManagerV3, (), text_manager_v3_request);
own_route!(ZwpTextInputV2, (), text_input_v2_request, remove_text_input);
own_route!(ZwpTextInputV3, (), text_input_v3_request, remove_text_input);

/// The third version's form of a content type. It has one more purpose, the PIN, after the password.
fn content_of_v2(hint: u32, purpose: u32) -> Option<(ContentHint, ContentPurpose)> {
    let purpose = purpose + u32::from(purpose > ContentPurpose::Password as u32);
    Some((
        ContentHint::from_bits_truncate(hint),
        purpose.try_into().ok()?,
    ))
}

impl State {
    pub(crate) fn offer_text_input(&mut self) {
        self.handle
            .create_global::<Self, ZwpTextInputManagerV2, ()>(1, ());
        self.handle
            .create_global::<Self, ZwpTextInputManagerV3, ()>(1, ());
        input_method::offer(&self.handle);
        // Chromium looks for a keyboard only as it starts.
        self.is_keyboard_urgent = true;
    }

    fn text_manager_v2_request(
        &mut self,
        _: &ZwpTextInputManagerV2,
        request: manager_v2::Request,
        init: &mut DataInit<'_, Self>,
    ) {
        if let manager_v2::Request::GetTextInput { id, .. } = request {
            let resource = init.init(id, ());
            self.charge(&resource, Quota::Memory, |_| BYTES_PER_INPUT);
            self.add_text_input(Version::Two(resource));
        }
    }

    fn text_manager_v3_request(
        &mut self,
        _: &ZwpTextInputManagerV3,
        request: manager_v3::Request,
        init: &mut DataInit<'_, Self>,
    ) {
        if let manager_v3::Request::GetTextInput { id, .. } = request {
            let resource = init.init(id, ());
            self.charge(&resource, Quota::Memory, |_| BYTES_PER_INPUT);
            self.add_text_input(Version::Three(resource));
        }
    }

    fn add_text_input(&mut self, resource: Version) {
        let mut input = TextInput {
            resource,
            pending: Field::default(),
            current: Field::default(),
            commits: 0,
        };
        self.typing
            .focus
            .iter()
            .for_each(|focus| input.set_focus(focus, true));
        self.typing.inputs.push(input);
    }

    fn remove_text_input(&mut self, id: &ObjectId) {
        self.charges.remove(id);
        self.typing.inputs.retain(|it| it.id() != *id);
        self.follow_fields(None);
    }

    pub(crate) fn focus_text_inputs(&mut self, focus: Option<WlSurface>) {
        let old = std::mem::replace(&mut self.typing.focus, focus.clone());
        for input in &mut self.typing.inputs {
            old.iter().for_each(|old| input.set_focus(old, false));
            focus.iter().for_each(|new| input.set_focus(new, true));
        }
        self.follow_fields(None);
    }

    fn text_input_v3_request(
        &mut self,
        resource: &ZwpTextInputV3,
        request: v3::Request,
        _: &mut DataInit<'_, Self>,
    ) {
        let has_method = self.typing.method.is_some();
        let Some(input) = self.typing.input_mut(&resource.id()) else {
            return;
        };
        let field = &mut input.pending;
        match request {
            v3::Request::Enable => {
                *field = Field {
                    is_enabled: true,
                    ..Field::default()
                };
                // The commit will stand for another field, even if the input was enabled before.
                input.current.is_enabled = false;
            }
            v3::Request::Disable => field.is_enabled = false,
            v3::Request::SetSurroundingText {
                text,
                cursor,
                anchor,
            } => field.surrounding = Some((text, cursor as u32, anchor as u32)),
            v3::Request::SetTextChangeCause { cause } => field.cause = cause.into_result().ok(),
            v3::Request::SetContentType { hint, purpose } => {
                field.content = hint.into_result().ok().zip(purpose.into_result().ok())
            }
            v3::Request::SetCursorRectangle {
                x,
                y,
                width,
                height,
            } => field.cursor = [x, y, width, height],
            v3::Request::Commit => {
                input.commits = input.commits.wrapping_add(1);
                // Chromium sends nothing more until its commit is acknowledged. With an input method, an
                // acknowledgement would also erase the text that is being composed.
                if !has_method {
                    input.apply(Edit::default());
                }
                self.commit_field(&resource.id());
            }
            _ => {}
        }
    }

    fn text_input_v2_request(
        &mut self,
        resource: &ZwpTextInputV2,
        request: v2::Request,
        _: &mut DataInit<'_, Self>,
    ) {
        let Some(input) = self.typing.input_mut(&resource.id()) else {
            return;
        };
        let field = &mut input.pending;
        match request {
            v2::Request::Enable { .. } | v2::Request::Disable { .. } => {
                field.is_enabled = matches!(request, v2::Request::Enable { .. });
                self.commit_field(&resource.id());
            }
            v2::Request::SetSurroundingText {
                text,
                cursor,
                anchor,
            } => field.surrounding = Some((text, cursor as u32, anchor as u32)),
            v2::Request::SetContentType { hint, purpose } => {
                field.content = content_of_v2(hint.into(), u32::from(purpose).min(64))
            }
            v2::Request::SetCursorRectangle {
                x,
                y,
                width,
                height,
            } => field.cursor = [x, y, width, height],
            v2::Request::UpdateState { .. } => self.commit_field(&resource.id()),
            _ => {}
        }
    }

    fn commit_field(&mut self, id: &ObjectId) {
        if let Some(input) = self.typing.inputs.iter_mut().find(|it| it.id() == *id) {
            let was_enabled =
                std::mem::replace(&mut input.current, input.pending.clone()).is_enabled;
            self.follow_fields(Some((id, was_enabled)));
        }
    }

    /// Finds the active field again, and tells the input method and the on-screen keyboard. `committed` is
    /// the text input that has just committed, and whether it was enabled before.
    fn follow_fields(&mut self, committed: Option<(&ObjectId, bool)>) {
        let typing = &mut self.typing;
        let has_focus = |it: &TextInput| {
            typing
                .focus
                .as_ref()
                .is_some_and(|focus| focus.id().same_client_as(&it.id()))
        };
        let active = typing
            .inputs
            .iter()
            .find(|it| it.current.is_enabled && has_focus(it))
            .map(TextInput::id);
        let update = committed.filter(|(id, _)| Some(*id) == active.as_ref());
        let has_changed = std::mem::replace(&mut typing.active, active) != typing.active;
        if !has_changed && update.is_none() {
            return;
        }
        typing.inform_method(has_changed || update.is_some_and(|(_, was_enabled)| !was_enabled));
        self.is_rearranged |= has_changed
            || typing
                .method
                .as_ref()
                .is_some_and(|it| !it.popups.is_empty());
        if typing.active.is_some() {
            typing.wants_keyboard = true;
            return;
        }
        let lingering = self
            .events
            .insert_source(Timer::from_duration(LINGER), |_, _, state| {
                (state.typing.wants_keyboard, state.is_rearranged) =
                    (state.typing.active.is_some(), true);
                TimeoutAction::Drop
            });
        typing.wants_keyboard &= lingering.is_ok();
    }
}
