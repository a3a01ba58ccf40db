//! The command line. build.rs reads it too, so it uses nothing but clap.

use std::{ffi::OsString, path::PathBuf};

use clap::Parser;

/// Inspect DRM cards, find out why a screen is black, and run EGL and Wayland programs on scanout
#[derive(Parser)]
#[command(name = "scanout", version)]
pub enum Command {
    /// List cards, outputs, modes, formats and EGL configs
    Info {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Say why the screen is black and how to mend it; the status is 1 if something is wrong
    Doctor {
        /// Check only this settings file, before it is installed
        #[arg(long, value_name = "FILE")]
        settings: Option<PathBuf>,
    },
    /// Say what the running programs show, and how
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        choice: Choice,
    },
    /// Switch a running program's screens on or off
    Power(Power),
    /// Set the backlight of a running program's screen
    Brightness(Brightness),
    /// Try this board's modes, formats, planes and memory, and write a report to attach to a bug
    Selftest(Selftest),
    /// Run an EGL program on scanout's libEGL, or with --wayland a Wayland program
    Run(Box<Run>),
    /// Save what an output shows now
    Screenshot(Screenshot),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
    /// What scanout@.service runs
    #[command(hide = true)]
    Start {
        terminal: String,
        #[arg(last = true)]
        program: Vec<OsString>,
    },
    /// What scanout@.service runs first, as root
    #[command(hide = true)]
    Repair { terminal: String, output: PathBuf },
    /// What scanout-vt@.service runs
    #[command(hide = true)]
    Keep { terminal: String, socket: PathBuf },
    /// What scanout-vt@.service runs last, even if the keeper was killed
    #[command(hide = true)]
    RestoreKeys { folder: PathBuf },
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Choice {
    /// Only the program with this process id [default: all that drive a real screen]
    #[arg(long)]
    pub pid: Option<u32>,
}

#[derive(clap::ValueEnum, Clone, Copy)]
pub enum Switch {
    On,
    Off,
}

#[derive(clap::Args)]
pub struct Power {
    #[arg(ignore_case = true)]
    pub switch: Switch,
    /// A connector such as HDMI-A-1, auto for the main one, or all
    #[arg(long, default_value = "all")]
    pub output: String,
    #[command(flatten)]
    pub choice: Choice,
}

#[derive(clap::Args)]
pub struct Brightness {
    /// From 0, which is off, to 100
    #[arg(value_parser = percent)]
    pub percent: u8,
    /// A connector such as DSI-1, auto for the main one, or all
    #[arg(long, default_value = "auto")]
    pub output: String,
    #[command(flatten)]
    pub choice: Choice,
}

fn percent(text: &str) -> Result<u8, &'static str> {
    let number = text.trim().trim_end_matches('%').trim().parse().ok();
    number
        .filter(|&it| it <= 100)
        .ok_or("it accepts a whole number of percent, from 0 to 100")
}

#[derive(clap::Args)]
pub struct Selftest {
    /// The report to write
    #[arg(value_name = "FILE", default_value = "scanout-selftest.txt")]
    pub file: PathBuf,
    /// Try every mode, not only the first six sizes
    #[arg(long)]
    pub all_modes: bool,
}

#[derive(clap::Args)]
pub struct Screenshot {
    /// The file to write
    #[arg(value_name = "FILE.png")]
    pub file: PathBuf,
    /// The card, by its path or its driver's name [default: SCANOUT_DEVICE, else any]
    #[arg(long)]
    pub device: Option<String>,
    /// A connector such as HDMI-A-1 [default: SCANOUT_OUTPUT, else the first that is lit]
    #[arg(long)]
    pub output: Option<String>,
    #[command(flatten)]
    pub choice: Choice,
}

/// Each flag sets the variable of its name for the program, and wins over the environment.
#[derive(clap::Args)]
pub struct Run {
    /// Run a Wayland program, such as a browser, on a server for it alone
    #[arg(long)]
    pub wayland: bool,
    /// With --wayland: switch the screen off after this long without input, unless a film is playing
    #[arg(long, value_name = "SECONDS", requires = "wayland")]
    pub idle: Option<u32>,
    /// The card: auto, a path, a driver's name or headless[:WxH]
    #[arg(long)]
    pub device: Option<String>,
    /// The screen: auto, a connector such as HDMI-A-1, or all to mirror
    #[arg(long)]
    pub output: Option<String>,
    /// The mode: auto, preferred, current or WxH[@Hz]
    #[arg(long)]
    pub mode: Option<String>,
    /// Degrees clockwise: auto, 0, 90, 180 or 270
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    pub rotate: Option<String>,
    /// The window's size, scaled to fit the screen: screen or WxH
    #[arg(long)]
    pub size: Option<String>,
    /// Pixels to leave black at the edges: auto, N or LEFT,TOP,RIGHT,BOTTOM
    #[arg(long)]
    pub margin: Option<String>,
    /// Whether hardware planes compose, turn and scale: auto or off
    #[arg(long)]
    pub planes: Option<String>,
    /// Seconds to wait for a card, a screen or DRM master, or forever
    #[arg(long, value_name = "SECONDS")]
    pub wait: Option<String>,
    /// How devices are opened: auto, libseat or direct
    #[arg(long)]
    pub seat: Option<String>,
    /// Whether Ctrl+Alt+Fn and Ctrl+C work: on or off
    #[arg(long, value_name = "SWITCH")]
    pub console_keys: Option<String>,
    /// Whether status, power, brightness and screenshot can reach the program: on or off
    #[arg(long, value_name = "SWITCH")]
    pub control: Option<String>,
    /// The kernel interface: auto, atomic or legacy
    #[arg(long)]
    pub kms: Option<String>,
    /// Whether to draw in ordinary memory: auto, on or off
    #[arg(long)]
    pub shadow: Option<String>,
    /// How many threads may share a large conversion: auto, off, or 1 to 8
    #[arg(long)]
    pub threads: Option<String>,
    /// How OpenGL ES reaches the screen: auto, gbm, readback or off
    #[arg(long)]
    pub gl: Option<String>,
    /// Which native windows are accepted: strict or any
    #[arg(long, value_name = "WHICH")]
    pub native_window: Option<String>,
    /// Write the last frame to this file at the end
    #[arg(long, value_name = "FILE.png")]
    pub capture: Option<PathBuf>,
    /// Checks to turn on: damage
    #[arg(long, value_name = "CHECK")]
    pub debug: Option<String>,
    /// What to log, such as warn, info or debug
    #[arg(long, value_name = "FILTER")]
    pub log: Option<String>,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM", value_hint = clap::ValueHint::CommandWithArguments)]
    pub command: Vec<OsString>,
}
