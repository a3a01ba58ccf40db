//! Counts a frame's instructions, the kernel's included, on a machine where an instruction takes
//! one nanosecond.
#![allow(unsafe_code)]

use std::os::fd::OwnedFd;

use memmap2::{Mmap, MmapOptions};
use nix::time::ClockId;
use scanout::{Buffer, BufferLayout, Display, Format, Planes, Rect, Seat, Size, Window, raw};
use suite_cost::{colour, paint, square};
use suite_support::dma_buf::Exporter;
use vkms_ci::{Gpu, Guest};

use crate::bare::BareLoop;
use crate::meter::counters;

const HD: Size = Size::new(1920, 1080);
const VGA: Size = Size::new(640, 480);

/// The median count of instructions for a call of `frame`.
fn instructions(mut frame: impl FnMut(u32)) -> f64 {
    let clock = || std::time::Duration::from(ClockId::CLOCK_PROCESS_CPUTIME_ID.now().unwrap());
    (0..8).for_each(&mut frame);
    let mut counts = [0; 31];
    for (number, count) in (8..).zip(&mut counts) {
        let before = clock();
        frame(number);
        *count = (clock() - before).as_nanos();
    }
    counts.sort_unstable();
    counts[counts.len() / 2] as f64
}

/// Two dma-bufs and their mappings. The buffers stay mapped, because vkms looks up every page of an
/// unmapped buffer at each flip.
fn two_buffers(guest: &Guest, size: Size) -> ([OwnedFd; 2], [Mmap; 2]) {
    let exporter = Exporter::open(guest.card(Gpu::Vkms).path());
    let length = size.width as usize * size.height as usize * 4;
    let fds = [0x40, 0x80].map(|grey| exporter.export(&vec![grey; length]));
    // SAFETY: the memory is never read.
    let map = |fd| unsafe { MmapOptions::new().len(length).map(fd) }.unwrap();
    let maps = fds.each_ref().map(map);
    (fds, maps)
}

fn bare_loop(guest: &Guest, size: Size, buffers: &[OwnedFd]) -> f64 {
    let mut bare = BareLoop::open(&guest.card(Gpu::Vkms).path(), size, buffers);
    instructions(|number| bare.flip(number))
}

fn still_picture(size: Size, planes: Planes) -> (Display, Window) {
    let builder = Display::builder().mode(&format!("{size}@60"));
    let display = builder.planes(planes).open().unwrap();
    let mut window = display.create_window().unwrap();
    paint(&mut window, &[size.rect()], colour(0));
    window.swap().unwrap();
    (display, window)
}

pub fn presenting_a_dma_buf_costs_little_more_than_a_bare_loop(guest: &Guest) {
    let (fds, _maps) = two_buffers(guest, HD);
    let bare = bare_loop(guest, HD, &fds);
    let (display, window) = still_picture(HD, Planes::Auto);
    let layout = BufferLayout::new(HD, Format::Xrgb8888);
    let buffers = fds.map(|fd| Buffer::from_dma_buf([fd], layout).unwrap());
    let mut layer = window.layer(HD).build().unwrap();
    let (_, faults) = counters();
    let ours = instructions(|number| {
        layer.present(&buffers[number as usize % 2]).unwrap();
        while display.next_event().is_some() {}
    });
    println!(
        "a bare atomic loop: {bare}; presenting: {ours}, {:.3} times that",
        ours / bare
    );
    assert!(ours <= 1.2 * bare);
    // Reading one buffer would fault in 2,025 pages.
    assert!(counters().1 - faults < 100);
}

/// The bare loop flips without painting, so the painting is counted separately.
pub fn frames_keep_to_their_budgets(guest: &Guest) {
    #[inline(never)]
    fn fill(pixels: &mut [u8], area: Rect, number: u32) {
        let rows = pixels
            .chunks_exact_mut(HD.width as usize * 4)
            .skip(area.y as usize);
        for row in rows.take(area.height as usize) {
            row.as_chunks_mut().0[area.x as usize..][..area.width as usize]
                .fill(number.to_le_bytes());
        }
    }
    let flip = bare_loop(guest, HD, &two_buffers(guest, HD).0);
    let mut memory = vec![1; HD.width as usize * HD.height as usize * 4];
    let (_display, mut window) = still_picture(HD, Planes::Auto);
    let small: fn(u32) -> Rect = |number| square(number, 64, HD);
    // The budgets are for the debug build, in which scanout's share of a frame is three times that
    // of a release build.
    for (name, area, budget) in [
        ("a small update", small, 1.22),
        ("a full frame", |_| HD.rect(), 1.02),
    ] {
        let bare = flip + instructions(|number| fill(&mut memory, area(number), number));
        let ours = instructions(|number| {
            window.will_repaint(area(number));
            let mut frame = window.lock().unwrap();
            fill(frame.bytes_mut(), area(number), number);
            frame.unlock().unwrap();
            window.swap_with_damage(&[area(number)]).unwrap();
        });
        println!("{name}: {ours}, {:.3} of a bare loop's", ours / bare);
        assert!(ours <= budget * bare);
    }
}

pub fn a_lessees_frame_costs_what_a_sole_programs_does(guest: &Guest) {
    let output = &guest.card(Gpu::Vkms).connectors()[0];
    let count = |seat: Seat| {
        let display = Display::builder()
            .mode("640x480")
            .output(output)
            .seat(seat)
            .wait(None)
            .open()
            .unwrap();
        let mut window = display.create_window().unwrap();
        let count = instructions(|number| {
            let area = [square(number, 64, VGA)];
            paint(&mut window, &area, colour(number));
            window.swap_with_damage(&area).unwrap();
        });
        assert_eq!(
            raw::status(&display).unwrap().outputs[0].leased,
            seat == Seat::Lease
        );
        count
    };
    let sole = count(Seat::Direct);
    let _lessor = raw::open_lessor(Display::builder()).unwrap();
    let lessee = count(Seat::Lease);
    println!(
        "a sole program: {sole}; a lessee: {lessee}, {:.4} times that",
        lessee / sole
    );
    assert!(lessee <= 1.02 * sole);
}

pub fn a_moving_caption_costs_in_proportion_to_the_caption(guest: &Guest) {
    // vkms maps a whole buffer at each flip, so the cost of a bare flip is subtracted.
    let costs = [VGA, HD].map(|screen| {
        let flip = bare_loop(guest, screen, &two_buffers(guest, screen).0);
        let (_display, mut window) = still_picture(screen, Planes::Off);
        [32, 128].map(|height| {
            let size = Size::new(512, height);
            let mut caption = window.layer(size).build().unwrap();
            caption
                .draw(|it| it.rows::<u32>().for_each(|row| row.fill(0x8000_8000)))
                .unwrap();
            let all = instructions(|number| {
                let x = number as i32 * 2;
                caption.set_destination(Rect { x, ..size.rect() }).unwrap();
                window.finish().unwrap();
            });
            println!(
                "a {size} caption on {screen}: {} more than a flip",
                all - flip
            );
            all - flip
        })
    });
    let [[small, large], [small_on_hd, large_on_hd]] = costs;
    assert!((2.0 * small..4.0 * small).contains(&large));
    assert!(small_on_hd < 1.2 * small && large_on_hd < 1.2 * large);
}
