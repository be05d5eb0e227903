//! Fetches the native state that a Python class keeps in its slot `_native_state`. An attribute
//! lookup by name would cost a tenth of the time for a short line, so the slot's offset is cached.

use crate::imports::names;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;
use pyo3::{PyTypeInfo, ffi};
use std::ffi::CStr;
use std::marker::PhantomData;

/// The slot of one class, which holds a `T`.
pub struct Slot<T> {
    /// The class that declares the slot, and the slot's offset in its instances.
    place: PyOnceLock<(Py<PyType>, isize)>,
    state: PhantomData<T>,
}

impl<T: PyTypeInfo> Slot<T> {
    pub const fn new() -> Self {
        Self { place: PyOnceLock::new(), state: PhantomData }
    }

    /// The state of `instance`.
    #[inline(always)]
    pub fn of<'py>(&self, instance: &Bound<'py, PyAny>) -> PyResult<Bound<'py, T>> {
        let py = instance.py();
        if let Some((class, offset)) = self.place.get(py)
            && instance.is_exact_instance(class.bind(py))
        {
            // SAFETY: an instance of this class has null or a reference to an object at this
            // offset, and the GIL keeps that from changing before we have a reference of our own.
            let state = unsafe {
                let slot = instance.as_ptr().byte_offset(*offset).cast::<*mut ffi::PyObject>();
                Bound::from_borrowed_ptr_or_opt(py, slot.read())
            };
            if let Some(Ok(state)) = state.map(Bound::cast_into_exact) {
                return Ok(state);
            }
        }
        self.by_name(instance)
    }

    /// Looks the state up by name, and caches the slot's offset if it can. This slow path serves
    /// the first call, subclasses, and an instance that was never initialised.
    #[inline(never)]
    fn by_name<'py>(&self, instance: &Bound<'py, PyAny>) -> PyResult<Bound<'py, T>> {
        let (py, class) = (instance.py(), instance.get_type());
        if self.place.get(py).is_none()
            && let Some(offset) = declared_offset(&class)
        {
            _ = self.place.set(py, (class.unbind(), offset));
        }
        Ok(instance.getattr(&names(py)._native_state)?.cast_into()?)
    }
}

/// The offset of `_native_state`, if that is the first slot that `class` itself declares.
fn declared_offset(class: &Bound<PyType>) -> Option<isize> {
    // SAFETY: the class is alive. Its `tp_members` is null, or an array that ends with an entry
    // whose name is null. Every other entry's name is a C string.
    unsafe {
        let members = ffi::PyType_GetSlot(class.as_type_ptr(), ffi::Py_tp_members);
        let first = members.cast::<ffi::PyMemberDef>().as_ref().filter(|it| !it.name.is_null())?;
        (CStr::from_ptr(first.name) == c"_native_state" && first.type_code == ffi::Py_T_OBJECT_EX)
            .then_some(first.offset)
    }
}
