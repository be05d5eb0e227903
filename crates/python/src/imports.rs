//! What the native code needs from Python's own modules. It is imported with the package, because
//! nothing can be imported while the interpreter exits.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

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
