//! Lets the codec allocate through a `bz_stream`'s `bzalloc` and `bzfree`.

use super::types::bz_stream;
use core::alloc::Layout;
use core::ffi::{c_int, c_void};
use core::ptr::null_mut;
use quickbz2_core::Heap;

unsafe extern "C" fn default_allocate(_: *mut c_void, items: c_int, size: c_int) -> *mut c_void {
    // SAFETY: `malloc` takes any size.
    unsafe { libc::malloc((items as usize).saturating_mul(size as usize)) }
}

unsafe extern "C" fn default_free(_: *mut c_void, address: *mut c_void) {
    // SAFETY: callers pass what `default_allocate` gave them.
    unsafe { libc::free(address) }
}

unsafe fn allocate(strm: *const (), layout: Layout) -> *mut u8 {
    let strm = strm.cast::<bz_stream>();
    // SAFETY: `of_stream`'s caller promised that `strm` stays valid, and `bzalloc` acts as
    // `malloc`.
    unsafe {
        match ((*strm).bzalloc, c_int::try_from(layout.size())) {
            (Some(bzalloc), Ok(size)) => bzalloc((*strm).opaque, size, 1).cast(),
            _ => null_mut(),
        }
    }
}

unsafe fn free(strm: *const (), address: *mut u8, _: Layout) {
    let strm = strm.cast::<bz_stream>();
    // SAFETY: `of_stream`'s caller promised that `strm` stays valid, and `bzfree` acts as `free`.
    unsafe {
        if let Some(bzfree) = (*strm).bzfree {
            bzfree((*strm).opaque, address.cast());
        }
    }
}

/// The heap of a stream. A null callback in `strm` is replaced with `malloc` or `free`. The heap
/// reads the callbacks from `strm` at each use, as stock does.
///
/// # Safety
/// `strm` is valid. Its callbacks are null or act as `malloc` and `free` do, and stay in place for
/// as long as the heap or its memory is used. Both are used only within calls on this stream.
pub unsafe fn of_stream(strm: *mut bz_stream) -> Heap {
    // SAFETY: the caller promises a valid `strm` whose callbacks outlast the heap.
    unsafe {
        (*strm).bzalloc.get_or_insert(default_allocate);
        (*strm).bzfree.get_or_insert(default_free);
        Heap::new(allocate, free, strm.cast_const().cast())
    }
}
