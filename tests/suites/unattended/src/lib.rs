//! What the tests and their subject, the `puppet` program, agree on.

/// The abstract socket on which a test waits for its puppet.
pub const SOCKET: &str = "scanout-puppet";

/// The colour of a pixel in picture number `picture`. No two pictures have the same colour at any
/// pixel, and a shifted or sheared picture differs from the right one.
pub fn colour(picture: u32, x: u32, y: u32) -> [u8; 3] {
    [
        (x + y / 256 * 64) as u8,
        (y + x / 256 * 64) as u8,
        picture as u8,
    ]
}

/// The left, top, width and height of the film, which is a different flat grey in each frame.
pub const FILM: [u32; 4] = [40, 40, 128, 64];
/// The width and height of the translucent green caption that moves over the film's lower half.
pub const CAPTION: [u32; 2] = [32, 8];
