//! Checks the command that the service is to run, so that a mistake shows now and not at the next boot.

use std::path::{self, Path};

use anyhow::{Context, Result, bail};
use clap::Parser;
use scanout::raw::check_setting;

use crate::arguments::{Command, SettingFlags};
use crate::run::this_program;
use crate::service::hidden::HOMES;
use crate::{server, web};

/// The programs that need the drop-in for browsers, which opens the network.
const NETWORK_PROGRAMS: [&str; 6] = [
    "chromium",
    "chromium-browser",
    "firefox",
    "firefox-esr",
    "cog",
    "wayvnc",
];

pub(super) struct ServiceCommand {
    /// With absolute paths, since the service has another folder and another PATH.
    pub words: Vec<String>,
    pub needs_network: bool,
}

/// Fails for a path that the service's sandbox hides.
pub(super) fn check_visible(path: &Path) -> Result<()> {
    match HOMES
        .iter()
        .chain(&["/tmp", "/var/tmp"])
        .find(|it| path.starts_with(it))
    {
        Some(folder) => bail!(
            "the service's sandbox hides {folder}, and so {path:?}; move that under /opt or /srv"
        ),
        None => Ok(()),
    }
}

fn find_program(name: &str) -> Result<String> {
    let beside_us = this_program()?.with_file_name(name);
    let found = which::which(name).or_else(|_| which::which(beside_us));
    let path = path::absolute(
        found
            .ok()
            .with_context(|| format!("there is no program {name:?}"))?,
    )?;
    check_visible(&path)?;
    Ok(path.to_string_lossy().into())
}

fn check_settings(settings: SettingFlags) -> Result<()> {
    Ok(settings
        .variables()
        .try_for_each(|(name, value)| check_setting(name, &value.to_string_lossy()))?)
}

impl ServiceCommand {
    pub(super) fn new(mut words: Vec<String>) -> Result<Self> {
        if Path::new(&words[0]).ends_with("scanout") && words.len() > 1 {
            words.remove(0);
        }
        let is_networked = |word: &str| {
            NETWORK_PROGRAMS
                .iter()
                .any(|it| Path::new(word).ends_with(it))
        };
        let needs_network = words[0] == "web"
            || words
                .iter()
                .flat_map(|it| it.split([' ', '=']))
                .any(is_networked);
        if !["web", "run"].contains(&words[0].as_str()) {
            words[0] = find_program(&words[0])?;
            return Ok(Self {
                words,
                needs_network,
            });
        }
        words.insert(0, this_program()?.to_string_lossy().into());
        match Command::try_parse_from(&words).unwrap_or_else(|error| error.exit()) {
            Command::Web(arguments) => {
                server::flags(&arguments.serving, false)?;
                check_settings(arguments.settings)?;
                let typed = arguments.page.address.clone();
                let options = web::options(arguments.page)?;
                options
                    .address
                    .path()
                    .map_or(Ok(()), |it| check_visible(Path::new(&*it)))?;
                if options
                    .profile
                    .is_some_and(|it| !it.starts_with("/var/lib/scanout"))
                {
                    bail!("the service can keep a profile only under /var/lib/scanout");
                }
                if let Some(word) = words.iter_mut().skip(2).find(|it| **it == typed) {
                    *word = options.address.as_str().into();
                }
            }
            Command::Run(arguments) => {
                server::flags(&arguments.serving, arguments.x11)?;
                check_settings(arguments.settings)?;
                let program = words.len() - arguments.command.len();
                words[program] = find_program(&words[program])?;
            }
            _ => {}
        }
        Ok(Self {
            words,
            needs_network,
        })
    }
}
