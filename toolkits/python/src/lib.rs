//! The native half of the Python package. Only `scanout/__init__.py` uses it.

mod events;
mod picture;
mod pixels;
mod screen;

use pyo3::prelude::*;

#[pymodule(name = "_scanout")]
fn set_up(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let filter = std::env::var("SCANOUT_LOG")
        .unwrap_or_default()
        .to_lowercase();
    let filter = Some(filter.trim()).filter(|it| !it.is_empty());
    let _ = env_logger::Builder::new()
        .parse_filters(filter.unwrap_or("warn"))
        .try_init();
    module.add("Error", module.py().get_type::<screen::Error>())?;
    module.add_class::<screen::Screen>()
}
