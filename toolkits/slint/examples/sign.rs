//! Squares that follow the screen's corners, and one that touches, the wheel and the key x move.

slint::slint! {
    export component Sign inherits Window {
        property <length> mark-x: 60px;
        property <length> mark-y: 60px;
        background: #102040;
        forward-focus: keys;
        keys := FocusScope {
            key-pressed(event) => {
                if event.text == "x" { mark-x += 20px; }
                accept
            }
        }
        TouchArea {
            clicked => { mark-x = floor(self.mouse-x / 1px) * 1px; mark-y = floor(self.mouse-y / 1px) * 1px; }
            scroll-event(event) => { mark-y += event.delta-y; accept }
        }
        Rectangle { x: mark-x - 10px; y: mark-y - 10px; width: 20px; height: 20px; background: #ff0; }
        Rectangle { x: 0; y: 0; width: 40px; height: 40px; background: #f00; }
        Rectangle { x: root.width - 40px; y: 0; width: 40px; height: 40px; background: #0f0; }
        Rectangle { x: 0; y: root.height - 40px; width: 40px; height: 40px; background: #00f; }
    }
}

fn main() -> Result<(), slint::PlatformError> {
    scanout_slint::init()?;
    Sign::new()?.run()
}
