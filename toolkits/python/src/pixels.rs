//! A locked frame's memory, as an object with Python's buffer protocol.
#![allow(unsafe_code)]

use std::ffi::c_int;

use pyo3::ffi;
use pyo3::prelude::*;
use scanout::{Frame, Mapping};

/// A frame's memory. Each buffer view holds a reference to this object, so an array that outlasts
/// the lock still points at mapped memory.
#[pyclass(frozen)]
pub(crate) struct Pixels {
    address: usize,
    length: usize,
    _mapping: Mapping,
}

impl Pixels {
    pub(crate) fn of(frame: &mut Frame<'_>) -> Self {
        Self {
            _mapping: frame.keep_mapped(),
            length: frame.bytes().len(),
            address: frame.bytes_mut().as_mut_ptr().expose_provenance(),
        }
    }
}

#[pymethods]
impl Pixels {
    unsafe fn __getbuffer__(
        this: Bound<'_, Self>,
        view: *mut ffi::Py_buffer,
        flags: c_int,
    ) -> PyResult<()> {
        let start = std::ptr::with_exposed_provenance_mut(this.get().address);
        let length = this.get().length as ffi::Py_ssize_t;
        // SAFETY: Python passes a valid view to fill. The view takes a reference to `this`, which
        // keeps the range mapped.
        match unsafe { ffi::PyBuffer_FillInfo(view, this.as_ptr(), start, length, 0, flags) } {
            0 => Ok(()),
            _ => Err(PyErr::fetch(this.py())),
        }
    }
}
