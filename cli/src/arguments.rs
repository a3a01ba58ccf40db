//! The command line. build.rs compiles this file too, so it may use no crate but clap.

use std::{ffi::OsString, path::PathBuf};

use clap::{Parser, ValueHint};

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
        /// Only this connector, such as HDMI-A-1
        #[arg(long)]
        output: Option<String>,
        #[command(flatten)]
        choice: Choice,
    },
    /// Show each output's name on its screen
    Identify {
        /// How long to show the names, up to 60
        #[arg(long, default_value = "5", value_parser = clap::value_parser!(u64).range(1..=60))]
        seconds: u64,
    },
    /// Record where the time of each frame goes, in a file that Perfetto opens
    Trace(Trace),
    /// Tap a pixel of a running program's window, as `screenshot --upright` shows the window
    Tap(Tap),
    /// Type text into a running program
    Type {
        /// Up to 500 characters of the program's keyboard layout
        #[arg(allow_hyphen_values = true)]
        text: String,
        #[command(flatten)]
        choice: Choice,
    },
    /// Press keys in a running program
    Key {
        /// Keys such as enter, escape, f2, a or ctrl+c, which are pressed in turn
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
        #[command(flatten)]
        choice: Choice,
    },
    /// Switch a running program's screens on or off
    Power(Power),
    /// Set the backlight of a running program's screen
    Brightness(Brightness),
    /// Try this board's modes, formats, planes and memory, and write a report to attach to a bug
    Selftest(Selftest),
    /// Run an EGL program on scanout's libEGL, or a Wayland, X11 or /dev/fb0 program
    Run(Box<Run>),
    /// Show a web page in Chromium, and keep it alive
    Web(Box<Web>),
    /// Start a helper, such as a VNC server, beside a Wayland program that is running
    Attach {
        #[command(flatten)]
        choice: Choice,
        /// The helper and its arguments
        #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND", value_hint = ValueHint::CommandWithArguments)]
        command: Vec<OsString>,
    },
    /// Set up the service to run a command now and at every boot
    Enable {
        #[command(flatten)]
        instance: Instance,
        /// `web ...` or `run ...` as for this command, or a program and its arguments
        #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND", value_hint = ValueHint::CommandWithArguments)]
        command: Vec<String>,
    },
    /// Stop the service, and undo what `enable` has set up
    Disable(Instance),
    /// Do the service's job without systemd: restart a program, watch it, and keep its picture
    Supervise(Supervise),
    /// Show a picture early in the boot, and leave it up until the kiosk has drawn
    Splash(Splash),
    /// Ask for four touches, and print the SCANOUT_CALIBRATION that corrects this touchscreen
    Calibrate,
    /// Save what an output shows now
    Screenshot(Screenshot),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
    /// Supervise the browser; `scanout web` runs this under the Wayland server
    #[command(hide = true)]
    Browse(Page),
    /// Serve a program's /dev/fb0; `scanout run --fbdev` runs this, with the settings in the environment
    #[command(hide = true)]
    ServeFbdev {
        depth: u32,
        #[arg(last = true, required = true)]
        command: Vec<OsString>,
    },
    /// Draw a PNG file and exit; `scanout splash` runs this
    #[command(hide = true)]
    DrawSplash { file: PathBuf },
    /// Become the service's program; scanout@.service runs this
    #[command(hide = true)]
    Start {
        instance: String,
        #[arg(last = true)]
        program: Vec<OsString>,
    },
    /// Write the service's settings for systemd; scanout@.service runs this first, as root
    #[command(hide = true)]
    Environment { instance: String, output: PathBuf },
    /// Be the keeper; scanout-vt@.service runs this
    #[command(hide = true)]
    Keep { instance: String, socket: PathBuf },
    /// Lease each output to its service; scanout-screens.service runs this
    #[command(hide = true)]
    Screens,
    /// Switch the system's keys back on; scanout-vt@.service runs this even if the keeper was
    /// killed
    #[command(hide = true)]
    RestoreKeys { folder: PathBuf },
}

#[derive(clap::Args, Clone, Copy, Default)]
/// Which running programs a subcommand applies to.
pub struct Choice {
    /// Only the program with this process id [default: all that drive a real screen]
    #[arg(long)]
    pub pid: Option<u32>,
}

#[derive(clap::Args)]
pub struct Instance {
    /// The VT that the service runs on
    #[arg(long, default_value = "tty7")]
    pub vt: String,
    /// In place of a VT, one screen such as HDMI-A-2; each other screen can have its own service
    #[arg(long, value_name = "NAME", conflicts_with = "vt")]
    pub output: Option<String>,
}

#[derive(clap::Args)]
pub struct Trace {
    /// The file to write
    #[arg(value_name = "FILE.json")]
    pub file: PathBuf,
    /// How long to record, up to 60
    #[arg(long, default_value = "5", allow_negative_numbers = true)]
    pub seconds: String,
    #[command(flatten)]
    pub choice: Choice,
}

#[derive(clap::Args)]
pub struct Tap {
    /// Pixels from the window's left edge
    #[arg(allow_negative_numbers = true)]
    pub x: i32,
    /// Pixels from the window's top edge
    #[arg(allow_negative_numbers = true)]
    pub y: i32,
    /// A connector such as HDMI-A-1, or auto for the main one
    #[arg(long, default_value = "auto")]
    pub output: String,
    #[command(flatten)]
    pub choice: Choice,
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
pub struct Supervise {
    /// The VT to run on, if the kernel has VTs
    #[arg(long, default_value = "tty7")]
    pub vt: String,
    /// Run the program as this user [default: the present one]
    #[arg(long, value_name = "NAME")]
    pub user: Option<String>,
    /// Restart a program that hangs for this long, or has no picture after three times as long; or off
    #[arg(long, value_name = "TIME", default_value = "30s")]
    pub watchdog: String,
    /// The program and its arguments [default: SCANOUT_PROGRAM in /etc/default/scanout]
    #[arg(trailing_var_arg = true, value_name = "PROGRAM", value_hint = ValueHint::CommandWithArguments)]
    pub command: Vec<OsString>,
}

#[derive(clap::Args)]
pub struct Splash {
    /// The VT that the kiosk will run on
    #[arg(long, default_value = "tty7")]
    pub vt: String,
    /// The picture
    #[arg(
        value_name = "FILE.png",
        required_unless_present = "command",
        conflicts_with = "command"
    )]
    pub file: Option<PathBuf>,
    /// In place of a file, a program that draws the splash and then exits
    #[arg(last = true, value_name = "PROGRAM")]
    pub command: Vec<OsString>,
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
    /// Save the window as its program draws it, neither turned nor scaled
    #[arg(long, conflicts_with = "device")]
    pub upright: bool,
    #[command(flatten)]
    pub choice: Choice,
}

/// Each setting's flag sets its variable for the program, and wins over the environment.
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("server").multiple(true)))]
#[command(mut_group("Serving", |group| group.requires("server")))]
pub struct Run {
    /// Run a Wayland program, such as a browser, on a server for it alone
    #[arg(long, group = "server")]
    pub wayland: bool,
    /// Run an X11 program: as --wayland, with Xwayland and DISPLAY
    #[arg(long, group = "server")]
    pub x11: bool,
    /// Run a program that draws to /dev/fb0
    #[arg(long, conflicts_with_all = ["server", "Serving"])]
    pub fbdev: bool,
    /// With --fbdev, the bits in a pixel until the program asks for another depth [default: 32]
    #[arg(long, requires = "fbdev", value_name = "BITS", value_parser = ["8", "16", "24", "32"])]
    pub depth: Option<String>,
    #[command(flatten)]
    pub serving: Serving,
    #[command(flatten)]
    pub settings: SettingFlags,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM", value_hint = ValueHint::CommandWithArguments)]
    pub command: Vec<OsString>,
}

/// The flags of the Wayland server.
#[derive(clap::Args)]
pub struct Serving {
    /// Switch the screen off after this long without input, unless a film is playing
    #[arg(long, value_name = "SECONDS")]
    pub idle: Option<u32>,
    /// Show an on-screen keyboard (wvkbd or squeekboard) while a text field has the focus
    #[arg(long)]
    pub keyboard: bool,
    /// Run this shell command beside the program, and again whenever it ends; may be repeated
    #[arg(long, value_name = "COMMAND")]
    pub with: Vec<OsString>,
    /// Restart the program once somebody has used it and then left it alone for this long, such as 60s
    #[arg(long, value_name = "TIME")]
    pub reset_after: Option<String>,
}

#[derive(clap::Args)]
pub struct Web {
    #[command(flatten)]
    pub page: Page,
    #[command(flatten)]
    pub serving: Serving,
    #[command(flatten)]
    pub settings: SettingFlags,
}

#[derive(clap::Args)]
pub struct Page {
    /// A web address, or the path of a file or a folder
    #[arg(value_name = "URL")]
    pub address: String,
    /// Keep cookies and storage in this folder [default: a new profile at each start and reset]
    #[arg(long, value_name = "DIR")]
    pub profile: Option<PathBuf>,
    /// More flags for Chromium
    #[arg(last = true, value_name = "FLAG")]
    pub flags: Vec<OsString>,
}

/// Makes a flag of each row in the library's table of settings. The table is included as text, so
/// that build.rs need not compile the whole library for the build machine.
macro_rules! settings {
    ($($group:ident {$($(#[$doc:meta])* $field:ident: $type:ty {
        name: $name:literal,
        flag: ($flag:literal, $value:literal),
        help: $help:literal,
        parser: $parser:expr,
    })*})*) => {
        #[derive(clap::Args)]
        pub struct SettingFlags {$($(
            #[arg(long = $flag, value_name = $value, help = $help, allow_negative_numbers = true)]
            #[arg(value_hint = if $name == CAPTURE { ValueHint::FilePath } else { ValueHint::Other })]
            $field: Option<OsString>,
        )*)*}

        impl SettingFlags {
            /// The variable and the value of each flag that was given.
            pub fn variables(self) -> impl Iterator<Item = (&'static str, OsString)> {
                let all = [$($(($name, self.$field),)*)*];
                all.into_iter().filter_map(|(name, value)| Some((name, value?)))
            }
        }
    };
}

include!("../../src/settings/table.rs");

/// The one setting whose value is a file.
pub const CAPTURE: &str = "SCANOUT_CAPTURE";
