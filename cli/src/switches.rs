//! `scanout power` and `scanout brightness`.

use anyhow::Result;

use crate::arguments::{Brightness, Power, Switch};
use crate::kiosk::tell;

pub fn power(arguments: Power) -> Result<()> {
    let request = match arguments.switch {
        Switch::On => "power on",
        Switch::Off => "power off",
    };
    tell(arguments.choice, request, &arguments.output)
}

pub fn brightness(arguments: Brightness) -> Result<()> {
    let request = format!("brightness {}", f32::from(arguments.percent) / 100.0);
    tell(arguments.choice, &request, &arguments.output)
}
