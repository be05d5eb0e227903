//! Leaving the GIL, taking it again and calling Python code, in ways that also hold while the
//! interpreter exits. Then `__del__` methods still read and write on the exiting thread, daemon
//! threads may be in the middle of a call, and PyO3's own functions would panic or abort.

use pyo3::call::PyCallArgs;
use pyo3::ffi::{self, PyObject};
use pyo3::marker::Ungil;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

/// Runs `call` without the GIL. The exiting thread keeps the GIL, since PyO3 would not let `call`
/// take it again, and no other thread may run by then.
#[inline]
pub fn detach<R: Ungil>(py: Python, call: impl FnOnce() -> R + Ungil) -> R {
    // SAFETY: this function only reads a flag, and may be called at any time.
    if unsafe { ffi::Py_IsInitialized() } == 0 { call() } else { py.detach(call) }
}

/// Takes the GIL within `detach`. That fails only for a daemon thread at exit, which stops here.
pub fn attach<R>(call: impl FnOnce(Python) -> R) -> R {
    Python::try_attach(call).unwrap_or_else(|| sleep_until_exit())
}

fn sleep_until_exit() -> ! {
    loop {
        std::thread::park();
    }
}

/// Calls a method that may release the GIL, as any Python code may.
///
/// Before 3.14, Python ends a daemon thread that wants the GIL back at exit with `pthread_exit`. That
/// unwinds the stack, and would abort the process in PyO3's frames. So the thread stops here instead.
pub fn call_method<'py>(
    object: &Bound<'py, PyAny>,
    name: &Bound<'py, PyString>,
    arguments: impl PyCallArgs<'py> + IntoPyObject<'py, Target = PyTuple, Output = Bound<'py, PyTuple>>,
) -> PyResult<Bound<'py, PyAny>> {
    struct StopsUnwinding;
    impl Drop for StopsUnwinding {
        fn drop(&mut self) {
            sleep_until_exit();
        }
    }
    type Call = unsafe extern "C" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    type UnwindingCall = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    static CALL: Call = ffi::PyObject_CallObject;

    let (py, method) = (object.py(), object.getattr(name)?);
    let arguments = arguments.into_pyobject(py).map_err(Into::into)?;
    let guard = StopsUnwinding;
    // SAFETY: the two ABIs differ only in that the second may unwind, as this C function does. The
    // volatile read hides PyO3's declaration to the contrary from the optimiser. The GIL is held, both
    // objects are alive, and the call gives a new reference, or null with an exception set.
    unsafe {
        let call = std::mem::transmute::<Call, UnwindingCall>((&raw const CALL).read_volatile());
        let result = call(method.as_ptr(), arguments.as_ptr());
        std::mem::forget(guard);
        Bound::from_owned_ptr_or_err(py, result)
    }
}

/// Makes the Python object of `exception`, so that it can be inspected. PyO3 would do that on demand,
/// but by leaving the GIL and taking it again.
pub fn instantiated(py: Python, exception: PyErr) -> PyErr {
    exception.restore(py);
    PyErr::fetch(py)
}
