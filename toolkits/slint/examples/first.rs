//! Counts taps.

slint::slint! {
    export component Counter inherits Window {
        property <int> taps;
        background: #091122;
        Text { text: "Taps: " + taps; color: #ffc233; font-size: 64px; }
        TouchArea { clicked => { taps += 1; } }
    }
}

fn main() -> Result<(), slint::PlatformError> {
    scanout_slint::init()?;
    Counter::new()?.run()
}
