//! The least helpful `bzalloc` that the contract allows, with book-keeping.

use std::collections::HashMap;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use bzip2_sys::bz_stream;

/// Puts each allocation at 8 past a multiple of 16.
const SKEW: usize = 8;
/// Bytes to fill new memory with. The first makes the largest numbers, which overflow soonest.
pub const DIRT: [u8; 4] = [0xFF, 0xA7, 0x80, 0x01];

/// Hands out dirty, barely aligned memory, up to a limit, to the thread that made it.
pub struct Heap {
    limit: usize,
    dirt: u8,
    owner: ThreadId,
    ledger: Mutex<Ledger>,
}

#[derive(Default)]
struct Ledger {
    sizes: HashMap<usize, usize>,
    usage: Usage,
}

#[derive(Clone, Copy, Default, Debug)]
pub struct Usage {
    pub live: usize,
    pub peak: usize,
    pub requests: usize,
}

impl Heap {
    pub fn new(limit: usize, dirt: u8) -> Box<Self> {
        Box::new(Self { limit, dirt, owner: thread::current().id(), ledger: Mutex::default() })
    }

    /// The heap must outlive the stream.
    pub fn serve(&self, stream: &mut bz_stream) {
        stream.bzalloc = Some(allocate);
        stream.bzfree = Some(free);
        stream.opaque = (&raw const *self).cast_mut().cast();
    }

    pub fn usage(&self) -> Usage {
        self.ledger.lock().unwrap().usage
    }
}

fn with_ledger<T>(opaque: *mut c_void, action: impl FnOnce(&mut Ledger, &Heap) -> T) -> T {
    // SAFETY: `serve` made `opaque` point to a heap that outlives the stream.
    let heap = unsafe { &*opaque.cast::<Heap>() };
    assert_eq!(thread::current().id(), heap.owner, "the allocator was called by a worker");
    action(&mut heap.ledger.lock().unwrap(), heap)
}

extern "C" fn allocate(opaque: *mut c_void, count: c_int, size: c_int) -> *mut c_void {
    let bytes = count.checked_mul(size).and_then(|bytes| usize::try_from(bytes).ok());
    let bytes = bytes.expect("a request whose size fits an int");
    with_ledger(opaque, |Ledger { sizes, usage }, heap| {
        usage.requests += 1;
        if bytes > heap.limit - usage.live {
            return null_mut();
        }
        usage.live += bytes;
        usage.peak = usage.peak.max(usage.live);
        // SAFETY: the fill and the skew stay inside the new allocation.
        let memory = unsafe {
            let start = libc::malloc(bytes + SKEW);
            assert!(!start.is_null());
            libc::memset(start, heap.dirt.into(), bytes + SKEW).byte_add(SKEW)
        };
        sizes.insert(memory.addr(), bytes);
        memory
    })
}

extern "C" fn free(opaque: *mut c_void, memory: *mut c_void) {
    with_ledger(opaque, |Ledger { sizes, usage }, _| {
        usage.live -= sizes.remove(&memory.addr()).expect("bzfree of a live allocation");
        // SAFETY: the ledger shows that `allocate` returned this pointer.
        unsafe { libc::free(memory.byte_sub(SKEW)) };
    });
}
