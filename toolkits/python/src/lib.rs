//! The native half of the Python package. Only `scanout/__init__.py` uses it.

mod events;
mod picture;
mod pixels;
mod screen;

use pyo3::prelude::*;

#[pymodule(name = "_scanout")]
fn set_up(module: &Bound<'_, PyModule>) -> PyResult<()> {
    scanout_logging::start();
    module.add("Error", module.py().get_type::<screen::Error>())?;
    module.add_class::<screen::Screen>()
}
