// Every setting, once: its field and type, its variable, its flag of `scanout run` with the
// placeholder for the value, its help, and its parser.
//
// A parser gets the cleaned value, which is empty if the variable is unset. The first word of a
// `pick` is the default.
//
// Two files define `settings!` and include this one: rows.rs, and cli/src/arguments.rs for the
// flags, the manual page and the completions. A new setting also needs a method of
// `DisplayBuilder` and a row in docs/settings.md.

settings! {
    read_by_the_display {
        device: DeviceChoice {
            name: "SCANOUT_DEVICE",
            flag: ("device", "DEVICE"),
            help: "The card: auto, a path, a driver's name or headless[:WxH]",
            parser: DeviceChoice::parse,
        }
        output: OutputChoice {
            name: "SCANOUT_OUTPUT",
            flag: ("output", "OUTPUT"),
            help: "The screen: auto, a connector such as HDMI-A-1, all to mirror, or a wall such as DP-1+DP-2/DP-3+DP-4",
            parser: OutputChoice::parse,
        }
        /// Between a wall's columns and between its rows, as the viewer sees them.
        bezel: [u16; 2] {
            name: "SCANOUT_BEZEL",
            flag: ("bezel", "PIXELS"),
            help: "Pixels to hide between the screens of a wall: N or HORIZONTAL,VERTICAL",
            parser: values::parse_bezel,
        }
        mode: ModeChoice {
            name: "SCANOUT_MODE",
            flag: ("mode", "MODE"),
            help: "The mode: auto, preferred, current or WxH[@Hz]",
            parser: values::parse_mode,
        }
        /// `None` follows the panel's orientation.
        rotate: Option<Rotation> {
            name: "SCANOUT_ROTATE",
            flag: ("rotate", "DEGREES"),
            help: "Degrees clockwise: auto, 0, 90, 180 or 270",
            parser: values::parse_rotation,
        }
        /// `None` gives each window the size of its screen.
        size: Option<Size> {
            name: "SCANOUT_SIZE",
            flag: ("size", "SIZE"),
            help: "The window's size, scaled to fit the screen: screen or WxH",
            parser: values::parse_window_size,
        }
        /// `None` follows the screen's pixel density.
        scale: Option<f64> {
            name: "SCANOUT_SCALE",
            flag: ("scale", "SCALE"),
            help: "The scale at which Wayland programs and toolkits lay out: 1, 1.5, 200% or auto",
            parser: values::parse_scale,
        }
        /// On the sides as the viewer sees them. `None` follows the kernel's command line.
        margins: Option<Margins> {
            name: "SCANOUT_MARGIN",
            flag: ("margin", "MARGIN"),
            help: "Pixels to leave black at the edges: auto, N or LEFT,TOP,RIGHT,BOTTOM",
            parser: values::parse_margins,
        }
        planes: Planes {
            name: "SCANOUT_PLANES",
            flag: ("planes", "PLANES"),
            help: "Whether hardware planes compose, turn and scale: auto or off",
            parser: |value| pick(value, &[("auto", Planes::Auto), ("off", Planes::Off)]),
        }
        compose: Compose {
            name: "SCANOUT_COMPOSE",
            flag: ("compose", "WHO"),
            help: "What composes the layers that get no plane: auto, gpu or cpu",
            parser: |value| pick(value, &[
                ("auto", Compose::Auto),
                ("gpu", Compose::Gpu),
                ("cpu", Compose::Cpu),
            ]),
        }
        /// `None` waits for ever.
        wait: Option<Duration> {
            name: "SCANOUT_WAIT",
            flag: ("wait", "SECONDS"),
            help: "Seconds to wait for a card, a screen or DRM master, or forever",
            parser: values::parse_wait,
        }
        seat: Seat {
            name: "SCANOUT_SEAT",
            flag: ("seat", "SEAT"),
            help: "How devices are opened: auto, libseat, direct or lease",
            parser: |value| pick(value, &[
                ("auto", Seat::Auto),
                ("libseat", Seat::Libseat),
                ("direct", Seat::Direct),
                ("lease", Seat::Lease),
            ]),
        }
        console_keys: bool {
            name: "SCANOUT_CONSOLE_KEYS",
            flag: ("console-keys", "SWITCH"),
            help: "Whether Ctrl+Alt+Fn and Ctrl+C work: on or off",
            parser: |value| pick(value, &[("on", true), ("off", false)]),
        }
        /// The first two rows of a matrix, as libinput's calibration has them.
        calibration: Option<[f64; 6]> {
            name: "SCANOUT_CALIBRATION",
            flag: ("calibration", "MATRIX"),
            help: "Corrects touches: off, or the six numbers that `scanout calibrate` prints",
            parser: values::parse_calibration,
        }
        /// `None` keeps the picture for ever.
        keep: Option<Duration> {
            name: "SCANOUT_KEEP",
            flag: ("keep", "TIME"),
            help: "How long the last picture waits for the next program: 10s, any time, or forever",
            parser: values::parse_wait,
        }
        cursor: CursorMode {
            name: "SCANOUT_CURSOR",
            flag: ("cursor", "WHEN"),
            help: "When the mouse's cursor shows: auto (while a mouse is in use), on or off",
            parser: |value| pick(value, &[
                ("auto", CursorMode::Auto),
                ("on", CursorMode::On),
                ("off", CursorMode::Off),
            ]),
        }
        control: bool {
            name: "SCANOUT_CONTROL",
            flag: ("control", "SWITCH"),
            help: "Whether status, power, brightness and screenshot can reach the program: on or off",
            parser: |value| pick(value, &[("on", true), ("off", false)]),
        }
        kms: Kms {
            name: "SCANOUT_KMS",
            flag: ("kms", "KMS"),
            help: "The kernel interface: auto, atomic or legacy",
            parser: |value| pick(value, &[
                ("auto", Kms::Auto),
                ("atomic", Kms::Atomic),
                ("legacy", Kms::Legacy),
            ]),
        }
        shadow: Shadow {
            name: "SCANOUT_SHADOW",
            flag: ("shadow", "SHADOW"),
            help: "Whether to draw in ordinary memory: auto, on or off",
            parser: |value| pick(value, &[
                ("auto", Shadow::Auto),
                ("on", Shadow::On),
                ("off", Shadow::Off),
            ]),
        }
        /// The count includes the thread that swaps. `None` follows the number of CPUs.
        threads: Option<usize> {
            name: "SCANOUT_THREADS",
            flag: ("threads", "THREADS"),
            help: "How many threads may share a large conversion: auto, off, or 1 to 8",
            parser: values::parse_threads,
        }
        gl: Gl {
            name: "SCANOUT_GL",
            flag: ("gl", "GL"),
            help: "How OpenGL ES reaches the screen: auto, gbm, readback or off",
            parser: |value| pick(value, &[
                ("auto", Gl::Auto),
                ("gbm", Gl::Gbm),
                ("readback", Gl::Readback),
                ("off", Gl::Off),
            ]),
        }
        capture: Option<PathBuf> {
            name: "SCANOUT_CAPTURE",
            flag: ("capture", "FILE.png"),
            help: "Write the last frame to this file at the end",
            parser: |value| Ok((!value.is_empty()).then(|| value.into())),
        }
        debug_damage: bool {
            name: "SCANOUT_DEBUG",
            flag: ("debug", "CHECK"),
            help: "Checks to turn on: damage",
            parser: |value| pick(value, &[("off", false), ("damage", true)]),
        }
    }
    read_by_programs {
        any_native_window: bool {
            name: "SCANOUT_NATIVE_WINDOW",
            flag: ("native-window", "WHICH"),
            help: "Which native windows are accepted: strict or any",
            parser: |value| pick(value, &[("strict", false), ("any", true)]),
        }
        hours: Hours {
            name: "SCANOUT_HOURS",
            flag: ("hours", "HOURS"),
            help: "Under the service, when the screen is on: always, or hours such as 07:00-22:00",
            parser: Hours::parse,
        }
        cec: bool {
            name: "SCANOUT_CEC",
            flag: ("cec", "SWITCH"),
            help: "Under the service, whether the TV is switched with the screen: off or on",
            parser: |value| pick(value, &[("off", false), ("on", true)]),
        }
        log: String {
            name: "SCANOUT_LOG",
            flag: ("log", "FILTER"),
            help: "What to log, such as warn, info or debug",
            parser: values::parse_log_filter,
        }
    }
}
