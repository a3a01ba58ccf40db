//! SCANOUT_LOG: what the library writes to standard error.

use std::io::Write;
use std::sync::Once;

use log::LevelFilter;
use scanout::raw;

pub(crate) const TARGET: &str = "scanout::egl";

/// Installs the logger at the first call.
pub(crate) fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let setting = raw::setting("SCANOUT_LOG").map(|text| text.to_lowercase());
        let filter = setting.as_deref().filter(|text| is_filter(text));
        // This fails only inside a Rust program with a logger of its own, which then hears us.
        let _ = env_logger::Builder::new()
            .parse_filters(filter.unwrap_or("warn"))
            .format(|out, record| {
                let level = record.level().as_str().to_lowercase();
                writeln!(out, "scanout: {level}: {}", record.args())
            })
            .try_init();
        if let (Some(wrong), None) = (&setting, filter) {
            log::warn!(
                target: TARGET,
                "SCANOUT_LOG is \"{}\"; it accepts off, error, warn, info, debug, trace \
                 or a filter such as scanout::egl=debug",
                raw::printable(wrong)
            );
        }
    });
}

/// env_logger takes a mistyped level for a module's name, and then says nothing at all.
fn is_filter(text: &str) -> bool {
    let is_level = |word: &str| word.trim().parse::<LevelFilter>().is_ok();
    let directives = text.split('/').next().unwrap_or_default();
    directives
        .split(',')
        .map(str::trim)
        .filter(|directive| !directive.is_empty())
        .all(|directive| match directive.split_once('=') {
            Some((_, level)) => is_level(level),
            None => is_level(directive) || directive.contains(['_', ':']) || directive == "scanout",
        })
}
