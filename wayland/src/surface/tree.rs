//! All surfaces, and wl_subsurface's rules for when their state is applied.
//!
//! Smithay sees every surface as having no parent. Its own subsurfaces restack before the parent
//! commits, move only when the child commits, and apply state that the child has not committed.

use rustc_hash::FxHashMap;
use smithay::utils::{Logical, Point};
use wayland_server::Resource;
use wayland_server::protocol::wl_subsurface::WlSubsurface;
use wayland_server::protocol::wl_surface::WlSurface;

use super::update::{Arrangement, Member, Pending};
use super::{Content, Position, Update};
use crate::client::{Charge, Quota};
use crate::gpu::Layout;

/// What ties a subsurface to its parent.
struct Link {
    parent: WlSurface,
    is_synchronised: bool,
}

pub(crate) struct Surface {
    pub content: Option<Content>,
    pub arrangement: Arrangement,
    /// Orders the surfaces by when they last got a buffer after having none.
    pub mapped_at: u64,
    pub pending: Pending,
    /// What the surface's planes take, as its client was last told. `None` for those of any plane.
    pub plane_layouts: Option<Vec<Layout>>,
    /// The commits of a synchronised subsurface that wait for its parent's commit.
    cached: Option<Update>,
    link: Option<Link>,
    _charge: Charge,
}

impl Surface {
    pub(crate) fn is_subsurface(&self) -> bool {
        self.link.is_some()
    }

    /// Shows `content`, and returns the content that it replaces.
    pub(crate) fn show(&mut self, mut content: Option<Content>) -> Option<Content> {
        if let (Some(content), Some(older)) = (&mut content, &self.content) {
            content.inherit_damage(older);
        }
        std::mem::replace(&mut self.content, content)
    }
}

#[derive(Default)]
pub(crate) struct Surfaces(FxHashMap<WlSurface, Surface>);

impl Surfaces {
    pub(crate) fn add(&mut self, surface: &WlSurface) {
        let new = Surface {
            content: None,
            arrangement: Arrangement::default(),
            mapped_at: 0,
            pending: Pending::default(),
            plane_layouts: None,
            cached: None,
            link: None,
            _charge: Charge::new(surface, Quota::Surfaces, 1),
        };
        self.0.insert(surface.clone(), new);
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &WlSurface> {
        self.0.keys()
    }

    /// Forgets a surface. Returns its update that was never applied.
    pub(crate) fn remove(&mut self, surface: &WlSurface) -> Option<Update> {
        self.unlink(surface);
        self.0.remove(surface)?.cached
    }

    #[inline]
    pub(crate) fn get(&self, surface: &WlSurface) -> Option<&Surface> {
        self.0.get(surface)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, surface: &WlSurface) -> Option<&mut Surface> {
        self.0.get_mut(surface)
    }

    #[inline]
    pub(crate) fn content(&self, surface: &WlSurface) -> Option<&Content> {
        self.get(surface)?.content.as_ref()
    }

    /// The links from `surface` up to the root of its tree.
    fn links(&self, surface: &WlSurface) -> impl Iterator<Item = &Link> {
        let link = |surface: &WlSurface| self.get(surface)?.link.as_ref();
        std::iter::successors(link(surface), move |it| link(&it.parent))
    }

    /// Whether `surface` is `ancestor`, or a subsurface somewhere below it.
    pub(crate) fn is_within(&self, surface: &WlSurface, ancestor: &WlSurface) -> bool {
        surface == ancestor || self.links(surface).any(|it| it.parent == *ancestor)
    }

    fn is_synchronised(&self, surface: &WlSurface) -> bool {
        self.links(surface).any(|it| it.is_synchronised)
    }

    /// Makes `surface` a synchronised subsurface, on top of its siblings from `parent`'s next commit.
    pub(crate) fn link(&mut self, surface: &WlSurface, parent: &WlSurface, role: WlSubsurface) {
        if let Some(child) = self.get_mut(surface) {
            child.link = Some(Link {
                parent: parent.clone(),
                is_synchronised: true,
            });
        }
        let member = |surface: &WlSurface, role: Option<WlSubsurface>| Member {
            surface: surface.clone(),
            role,
            position: Point::default(),
        };
        if let Some(stack) = self.siblings(surface) {
            stack.extend(stack.is_empty().then(|| member(parent, None)));
            stack.push(member(surface, Some(role)));
        }
    }

    pub(crate) fn unlink(&mut self, surface: &WlSurface) {
        if let Some(stack) = self.siblings(surface) {
            stack.retain(|it| it.surface != *surface);
        }
        self.get_mut(surface).map(|it| it.link.take());
    }

    /// The stack that the parent of `surface` will commit next, for changing it.
    fn siblings(&mut self, surface: &WlSurface) -> Option<&mut Vec<Member>> {
        let parent = self.get(surface)?.link.as_ref()?.parent.clone();
        let pending = &mut self.get_mut(&parent)?.pending;
        pending.is_rearranged = true;
        Some(&mut pending.stack)
    }

    pub(crate) fn set_position(&mut self, surface: &WlSurface, position: Point<i32, Logical>) {
        let mut members = self.siblings(surface).into_iter().flatten();
        if let Some(member) = members.find(|it| it.surface == *surface) {
            member.position = position;
        }
    }

    /// Puts `surface` just above or below `other`. Returns false if `other` is neither a sibling nor
    /// the parent.
    pub(crate) fn restack(
        &mut self,
        surface: &WlSurface,
        other: &WlSurface,
        is_above: bool,
    ) -> bool {
        let Some(stack) = self.siblings(surface) else {
            // The parent or the surface has been destroyed, so the request has no effect.
            return true;
        };
        let index = |surface: &WlSurface| stack.iter().position(|it| it.surface == *surface);
        let Some((from, to)) = index(surface)
            .zip(index(other))
            .filter(|(from, to)| from != to)
        else {
            return false;
        };
        let member = stack.remove(from);
        stack.insert(to - usize::from(from < to) + usize::from(is_above), member);
        true
    }

    pub(crate) fn set_synchronised(&mut self, surface: &WlSurface, is_synchronised: bool) {
        if let Some(link) = self.get_mut(surface).and_then(|it| it.link.as_mut()) {
            link.is_synchronised = is_synchronised;
        }
    }

    /// Takes in a commit of `surface`, and calls `apply` with the updates that are now due.
    #[inline]
    pub(crate) fn commit(
        &mut self,
        surface: &WlSurface,
        mut update: Update,
        apply: &mut impl FnMut(&WlSurface, Update),
    ) {
        let is_synchronised = self.is_synchronised(surface);
        let Some(own) = self.get_mut(surface) else {
            return;
        };
        if let Some(older) = own.cached.take() {
            update.absorb(older);
        }
        if is_synchronised {
            own.cached = Some(update);
        } else {
            let has_children = !own.pending.stack.is_empty();
            apply(surface, update);
            if has_children {
                self.release_children(surface, apply);
            }
        }
    }

    fn children(&self, parent: &WlSurface) -> Vec<WlSurface> {
        let members = self
            .get(parent)
            .into_iter()
            .flat_map(|it| &it.pending.stack);
        Vec::from_iter(
            members
                .filter(|it| it.role.is_some())
                .map(|it| it.surface.clone()),
        )
    }

    /// A subsurface's cached state is applied right after its parent's state is.
    fn release_children(&mut self, parent: &WlSurface, apply: &mut impl FnMut(&WlSurface, Update)) {
        for child in self.children(parent) {
            self.release(&child, apply);
        }
    }

    fn release(&mut self, surface: &WlSurface, apply: &mut impl FnMut(&WlSurface, Update)) {
        if let Some(update) = self.get_mut(surface).and_then(|it| it.cached.take()) {
            apply(surface, update);
            self.release_children(surface, apply);
        }
    }

    /// Calls `apply` with the cached updates of `surface` and its descendants, as far as they are no
    /// longer synchronised.
    pub(crate) fn release_desynchronised(
        &mut self,
        surface: &WlSurface,
        apply: &mut impl FnMut(&WlSurface, Update),
    ) {
        if !self.is_synchronised(surface) {
            self.release(surface, apply);
            for child in self.children(surface) {
                self.release_desynchronised(&child, apply);
            }
        }
    }

    /// Calls `visit` for each mapped surface in the tree of `root`, from bottom to top, with the
    /// position of its top left corner. `root` is at `origin`.
    pub(crate) fn walk(
        &self,
        root: &WlSurface,
        origin: Position,
        visit: &mut impl FnMut(&WlSurface, &Content, Position),
    ) {
        let Some(Surface {
            content: Some(content),
            arrangement,
            ..
        }) = self.get(root)
        else {
            return;
        };
        if arrangement.stack.is_empty() {
            visit(root, content, origin);
        }
        for member in &arrangement.stack {
            match &member.role {
                None => visit(root, content, origin),
                // A destroyed wl_subsurface goes at once, without waiting for the parent's commit.
                Some(role) if !role.is_alive() => {}
                Some(_) => self.walk(&member.surface, origin + member.position.to_f64(), visit),
            }
        }
    }
}
