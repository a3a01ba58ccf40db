//! The page that shows while the real one cannot be loaded.

/// The notice for visitors, with the `cause` in small print for whoever looks after the kiosk.
pub(crate) fn html(cause: &str) -> String {
    let escaped = String::from_iter(cause.chars().map(|it| format!("&#{};", u32::from(it))));
    format!(
        "<!doctype html><meta charset=utf-8><title>Not available</title>\
         <body style='margin:0;height:100vh;display:grid;place-content:center;text-align:center;\
         background:#f0f0f0;color:#222;font:3vmin sans-serif;user-select:none'>\
         <h1>Not available just now</h1><p>This screen keeps trying by itself.</p>\
         <p style='color:#777;font-size:2vmin'>{escaped}</p>"
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_cause_stays_text() {
        assert!(super::html("<b>&").ends_with(">&#60;&#98;&#62;&#38;</p>"));
    }
}
