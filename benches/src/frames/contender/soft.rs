//! softbuffer's KMS backend. It leaves setting the mode and waiting for flips to its caller.
#![allow(unsafe_code)]

use std::num::NonZeroU32;
use std::os::fd::AsRawFd;

use raw_window_handle::{DisplayHandle, DrmDisplayHandle, DrmWindowHandle, WindowHandle};
use scanout::Size;
use softbuffer::{Context, Surface};

use super::Contender;
use super::bare::{Buffer, Card};
use crate::scene::Step;

pub struct Soft {
    surface: Surface<DisplayHandle<'static>, WindowHandle<'static>>,
    damage: Vec<softbuffer::Rect>,
    row_pixels: usize,
    _first: Buffer,
    card: Card,
}

fn side(length: i32) -> NonZeroU32 {
    NonZeroU32::new(length as u32).unwrap()
}

impl Soft {
    pub fn open(size: Size) -> Soft {
        let card = Card::open(size);
        let first = card.create_buffer();
        card.set_mode(&first);
        let display = DrmDisplayHandle::new(card.fd().as_raw_fd());
        let window = DrmWindowHandle::new(card.primary_plane());
        // SAFETY: the card, which has this descriptor and plane, is dropped after the surface.
        let (display, window) = unsafe {
            (
                DisplayHandle::borrow_raw(display.into()),
                WindowHandle::borrow_raw(window.into()),
            )
        };
        let mut surface = Surface::new(&Context::new(display).unwrap(), window).unwrap();
        surface
            .resize(side(size.rect().width), side(size.rect().height))
            .unwrap();
        Soft {
            surface,
            damage: Vec::new(),
            row_pixels: size.width as usize,
            _first: first,
            card,
        }
    }
}

impl Contender for Soft {
    fn show(&mut self, step: Step) {
        self.card.wait_for_flip();
        let mut buffer = self.surface.buffer_mut().unwrap();
        step.paint(&mut buffer, self.row_pixels);
        self.damage.clear();
        self.damage
            .extend(step.damage.iter().map(|rect| softbuffer::Rect {
                x: rect.x as u32,
                y: rect.y as u32,
                width: side(rect.width),
                height: side(rect.height),
            }));
        buffer.present_with_damage(&self.damage).unwrap();
        self.card.expect_flip();
    }

    fn finish(&mut self) -> u32 {
        self.card.finish()
    }
}
