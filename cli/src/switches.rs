//! `scanout power` and `scanout brightness`.

use anyhow::Result;

use crate::kiosk::{Choice, tell};

#[derive(clap::ValueEnum, Clone, Copy)]
enum Switch {
    On,
    Off,
}

#[derive(clap::Args)]
pub struct Power {
    #[arg(ignore_case = true)]
    switch: Switch,
    /// A connector such as HDMI-A-1, auto for the main one, or all
    #[arg(long, default_value = "all")]
    output: String,
    #[command(flatten)]
    choice: Choice,
}

#[derive(clap::Args)]
pub struct Brightness {
    /// From 0, which is off, to 100
    #[arg(value_parser = percent)]
    percent: u8,
    /// A connector such as DSI-1, auto for the main one, or all
    #[arg(long, default_value = "auto")]
    output: String,
    #[command(flatten)]
    choice: Choice,
}

fn percent(text: &str) -> Result<u8, &'static str> {
    let number = text.trim().trim_end_matches('%').trim().parse().ok();
    number
        .filter(|&it| it <= 100)
        .ok_or("it accepts a whole number of percent, from 0 to 100")
}

pub fn power(
    Power {
        switch,
        output,
        choice,
    }: Power,
) -> Result<()> {
    let request = match switch {
        Switch::On => "power on",
        Switch::Off => "power off",
    };
    tell(choice, request, &output)
}

pub fn brightness(
    Brightness {
        percent,
        output,
        choice,
    }: Brightness,
) -> Result<()> {
    tell(
        choice,
        &format!("brightness {}", f32::from(percent) / 100.0),
        &output,
    )
}
