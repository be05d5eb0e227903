//! The Python objects that the native code keeps. All are made when the package is imported.
//!
//! Nothing can be imported while the interpreter exits. And PyO3 holds a lock while it fills a cell
//! on first use, during which other threads run: the child of a `fork` at that moment would wait
//! for that lock for ever. So `clippy.toml` forbids `intern!`, which is such a cell.

use crate::gil;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyString, PyType};

pub struct Imports {
    pub bytes_io: Py<PyType>,
    pub text_wrapper: Py<PyType>,
    pub unsupported_operation: Py<PyType>,
    pub strerror: Py<PyAny>,
}

pub fn get(py: Python<'_>) -> PyResult<&'static Imports> {
    static IMPORTS: PyOnceLock<Imports> = PyOnceLock::new();
    IMPORTS.get_or_try_init(py, || {
        let io = py.import("_io")?;
        let class = |name| PyResult::Ok(io.getattr(name)?.cast_into::<PyType>()?.unbind());
        Ok(Imports {
            bytes_io: class("BytesIO")?,
            text_wrapper: class("TextIOWrapper")?,
            unsupported_operation: class("UnsupportedOperation")?,
            strerror: py.import("os")?.getattr("strerror")?.unbind(),
        })
    })
}

macro_rules! attribute_names {
    ($($name:ident),*) => {
        /// Interned attribute names, which Python looks up faster than new strings.
        pub struct Names {
            $(pub $name: Py<PyString>),*
        }

        pub fn names(py: Python) -> &'static Names {
            static NAMES: PyOnceLock<Names> = PyOnceLock::new();
            let intern = |name| PyString::intern(py, name).unbind();
            NAMES.get_or_init(py, || Names { $($name: intern(stringify!($name))),* })
        }
    };
}

attribute_names! {
    _fp, _native_state, begin, file, fileno, getvalue, is_positional, read, read_at, readline, size,
    wait, write
}

/// Fills our cells, and those that PyO3 uses to take the GIL again and to raise an exception.
pub fn fill_cells(module: &Bound<PyModule>) -> PyResult<()> {
    let py = module.py();
    get(py)?;
    names(py);
    gil::detach(py, || gil::attach(|_| ()));
    // An argument's error and a note each have a cell. Any function of ours would serve here.
    let wrong_argument = module.getattr("check_threads")?.call1(("",));
    wrong_argument.map(drop).or_else(|exception| exception.add_note(py, ""))
}
