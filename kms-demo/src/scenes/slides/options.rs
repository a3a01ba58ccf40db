//! The flags of `kms-demo slides`.

use std::{path::PathBuf, time::Duration};

use crate::run::parse_seconds;

#[derive(clap::Args)]
pub struct SlideOptions {
    /// The folder; pictures may come and go while the show runs
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Seconds that each picture stays
    #[arg(long, value_name = "S", default_value = "8", value_parser = parse_seconds)]
    pub hold: Duration,
    /// Seconds that a cross-fade takes
    #[arg(long, value_name = "S", default_value = "0.8", value_parser = parse_seconds)]
    pub fade: Duration,
    /// Read subfolders even if the folder itself has pictures
    #[arg(long)]
    pub recursive: bool,
}
