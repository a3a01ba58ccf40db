//! A long film, in which every frame is a new dma-buf.

use std::collections::VecDeque;
use std::fs;

use scanout::{Buffer, BufferLayout, Event, Format, Size};
use suite_support::dma_buf::Exporter;
use vkms_ci::{Gpu, Guest};

use crate::display_on;
use crate::meter::heap_bytes;

const FRAME: Size = Size::new(32, 32);

#[derive(Debug, PartialEq)]
struct Resources {
    fds: usize,
    mappings: usize,
    framebuffers: usize,
    dma_bufs: usize,
    heap_bytes: usize,
}

fn resources() -> Resources {
    let count = |path: &str, word: &str| fs::read_to_string(path).unwrap().matches(word).count();
    Resources {
        heap_bytes: heap_bytes(),
        fds: fs::read_dir("/proc/self/fd").unwrap().count(),
        mappings: count("/proc/self/maps", "\n"),
        framebuffers: count("/sys/kernel/debug/dri/0/framebuffer", "framebuffer["),
        dma_bufs: count("/sys/kernel/debug/dma_buf/bufinfo", "Attached Devices"),
    }
}

pub fn ten_thousand_presented_frames_leave_nothing_behind(guest: &Guest) {
    let display = display_on(Gpu::Vkms).open().unwrap();
    let exporter = Exporter::open(guest.card(Gpu::Vkms).path());
    let mut window = display.create_window().unwrap();
    window.draw(|frame| frame.bytes_mut().fill(0x40)).unwrap();
    let mut layer = window.layer(FRAME).build().unwrap();
    let layout = BufferLayout::new(FRAME, Format::Argb8888);
    let (mut lent, mut released, mut shown) = (VecDeque::with_capacity(8), 0, 0);
    let mut play = |frames: u32| {
        for number in 0..frames {
            let fd = exporter.export(&[number as u8; 4096]);
            let buffer = Buffer::from_dma_buf([fd], layout).unwrap();
            layer.present(&buffer).unwrap();
            lent.push_back(buffer.id());
            if number + 1 == frames {
                window.finish().unwrap();
            }
            while let Some(event) = display.next_event() {
                match event {
                    Event::Flipped {
                        layer: Some(_),
                        frame,
                        shown: true,
                        ..
                    } => shown = frame,
                    Event::Released { buffer, .. } => {
                        released += 1;
                        assert_eq!(Some(buffer), lent.pop_front());
                    }
                    _ => {}
                }
            }
            assert!(
                released < shown.max(1),
                "frame {released} was released on screen"
            );
        }
        assert_eq!(lent.len(), 1);
        resources()
    };
    let (before, after) = (play(100), play(10_000));
    println!("{after:?}");
    assert_eq!(after, before);
    assert_eq!(after.dma_bufs, 1);
    // The last frame is on a plane of its own.
    let state = fs::read_to_string("/sys/kernel/debug/dri/0/state").unwrap();
    assert!(state.contains("crtc-pos=32x32+0+0"), "{state}");
}
