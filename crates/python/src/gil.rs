//! Releases the GIL, takes it again and calls Python code, in ways that also work while the
//! interpreter exits. At that time `__del__` methods still read and write on the exiting thread,
//! daemon threads may be in the middle of a call, and PyO3's own functions would panic or abort.

use pyo3::call::PyCallArgs;
use pyo3::ffi::{self, PyObject};
use pyo3::marker::Ungil;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

/// Runs `call` without the GIL. While the interpreter exits, the GIL is kept instead: PyO3 would
/// not let `call` take it again, and no other thread may run by then.
#[inline]
pub fn detach<R: Ungil>(py: Python, call: impl FnOnce() -> R + Ungil) -> R {
    // SAFETY: this function only reads a flag, and may be called at any time.
    if unsafe { ffi::Py_IsInitialized() } == 0 { call() } else { py.detach(call) }
}

/// Runs `call` with the GIL, as from inside `detach`. A daemon thread cannot get the GIL while the
/// interpreter exits, and then sleeps here until the process ends.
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
/// Before 3.14, Python calls `pthread_exit` on a daemon thread that wants the GIL back at exit.
/// That unwinds the stack, and would abort the process in PyO3's frames. So a guard catches the
/// unwinding here, and puts the thread to sleep until the process ends.
pub fn call_method<'py>(
    object: &Bound<'py, PyAny>,
    name: &Py<PyString>,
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
    // volatile read hides PyO3's declaration to the contrary from the optimiser. The GIL is held,
    // both objects are alive, and the call gives a new reference, or null with an exception set.
    unsafe {
        let call = std::mem::transmute::<Call, UnwindingCall>((&raw const CALL).read_volatile());
        let result = call(method.as_ptr(), arguments.as_ptr());
        std::mem::forget(guard);
        Bound::from_owned_ptr_or_err(py, result)
    }
}

/// Creates the Python object of `exception`, so that it can be inspected. PyO3 would do that on
/// demand, but would release and retake the GIL, which fails while the interpreter exits.
pub fn instantiated(py: Python, exception: PyErr) -> PyErr {
    exception.restore(py);
    PyErr::fetch(py)
}
