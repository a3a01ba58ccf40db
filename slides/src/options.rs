//! The flags of `kms-demo slides`.

use std::{path::PathBuf, time::Duration};

use kms_scene::parse_seconds;

/// Show the pictures and films in a folder, in turn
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
    /// A line that scrolls along the bottom, over the show
    #[arg(long, value_name = "TEXT", value_parser = parse_caption)]
    pub caption: Option<String>,
}

/// The longest caption, in characters. There is a limit because the whole line is kept as pixels.
const LONGEST_CAPTION: usize = 2000;

fn parse_caption(text: &str) -> Result<String, String> {
    if text.chars().count() > LONGEST_CAPTION {
        return Err(format!(
            "a caption can have {LONGEST_CAPTION} characters at most"
        ));
    }
    Ok(text.replace(char::is_control, " ").trim().to_owned())
}
