//! What the tests and their subject, the `puppet` program, agree on.

/// The abstract socket on which a test waits for its puppet.
pub const SOCKET: &str = "scanout-puppet";

/// The colour of a pixel in picture number `picture`. No two pictures agree anywhere, and a shift
/// or a shear shows.
pub fn colour(picture: u32, x: u32, y: u32) -> [u8; 3] {
    [
        (x + y / 256 * 64) as u8,
        (y + x / 256 * 64) as u8,
        picture as u8,
    ]
}
