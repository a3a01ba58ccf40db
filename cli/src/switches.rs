//! `scanout power` and `scanout brightness`.

use anyhow::Result;

use crate::arguments::{Brightness, Power, Switch};
use crate::kiosk::tell;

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
