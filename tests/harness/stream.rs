//! One `bz_stream` behind a safe interface. Every call is checked for what must hold of any
//! library: pointers, counts and totals move together, and nothing is written past `next_out`.

use std::ffi::c_int;
use std::ptr::{null_mut, without_provenance_mut};

use bzip2_sys::*;

use super::api::Library;
use super::heap::{DIRT, Heap, Usage};
use super::rng::Rng;

const UNTOUCHED: u8 = 0xC5;
/// How far past `next_out` each call is checked. The rest is checked when the stream ends.
const GUARD: usize = 128;
/// Input up to this size is passed as a copy that is spoilt after the call.
const COPIED_INPUT: usize = 8192;
/// The totals start here, as if the caller had set them, so that they soon carry.
const FIRST_TOTAL: u32 = u32::MAX - 20;

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub level: c_int,
    pub work_factor: c_int,
    pub small: bool,
    pub verbosity: c_int,
    pub threads: c_int,
    /// The most that a custom allocator grants at one time; `None` is the library's own.
    pub grant: Option<usize>,
    /// What a custom allocator's memory is filled with.
    pub dirt: u8,
}

impl Setup {
    pub const DEFAULT: Self = Self::level(1);
    pub const UNLIMITED: Option<usize> = Some(usize::MAX);

    pub const fn level(level: c_int) -> Self {
        Self {
            level,
            work_factor: 0,
            small: false,
            verbosity: 0,
            threads: 1,
            grant: None,
            dirt: DIRT[0],
        }
    }

    /// Chooses among these grants, and among the kinds of dirt.
    pub fn with_any_of(self, grants: &[Option<usize>], rng: &mut Rng) -> Self {
        Self { grant: rng.pick(grants), dirt: rng.pick(&DIRT), ..self }
    }

    pub fn with_any_allocator(self, rng: &mut Rng) -> Self {
        self.with_any_of(&[None, Self::UNLIMITED], rng)
    }

    pub const fn for_stock(self) -> Self {
        Self { threads: 1, grant: None, ..self }
    }
}

/// What one call did.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Step {
    pub code: c_int,
    pub taken: usize,
    pub written: usize,
}

pub struct Stream {
    pub library: &'static Library,
    pub raw: Box<bz_stream>,
    end: unsafe extern "C" fn(*mut bz_stream) -> c_int,
    heap: Option<Box<Heap>>,
    /// All `UNTOUCHED` between calls.
    window: Vec<u8>,
    output: Vec<u8>,
    calls: usize,
}

/// A stream as PHP hands it to Init: garbage but for the three allocator fields.
pub fn unprepared() -> Box<bz_stream> {
    Box::new(bz_stream {
        next_in: without_provenance_mut(0x11),
        avail_in: 0x2222_2222,
        total_in_lo32: 3,
        total_in_hi32: 4,
        next_out: without_provenance_mut(0x55),
        avail_out: 0x6666_6666,
        total_out_lo32: 7,
        total_out_hi32: 8,
        state: without_provenance_mut(0x99),
        bzalloc: None,
        bzfree: None,
        opaque: null_mut(),
    })
}

fn buffers(raw: &bz_stream) -> [usize; 4] {
    [raw.next_in.addr(), raw.avail_in as usize, raw.next_out.addr(), raw.avail_out as usize]
}

fn totals(raw: &bz_stream) -> [u64; 2] {
    [(raw.total_in_hi32, raw.total_in_lo32), (raw.total_out_hi32, raw.total_out_lo32)]
        .map(|(high, low)| u64::from(high) << 32 | u64::from(low))
}

impl Stream {
    pub fn encoder(library: &'static Library, setup: Setup) -> Self {
        let Setup { level, verbosity, work_factor, .. } = setup;
        // SAFETY: `start` passes a valid stream.
        let init =
            |raw| unsafe { (library.core.compress_init)(raw, level, verbosity, work_factor) };
        Self::start(library, setup, init, library.core.compress_end)
    }

    pub fn decoder(library: &'static Library, setup: Setup) -> Self {
        let Setup { verbosity, small, .. } = setup;
        // SAFETY: `start` passes a valid stream.
        let init = |raw| unsafe { (library.core.decompress_init)(raw, verbosity, small.into()) };
        Self::start(library, setup, init, library.core.decompress_end)
    }

    fn start(
        library: &'static Library,
        setup: Setup,
        init: impl FnOnce(*mut bz_stream) -> c_int,
        end: unsafe extern "C" fn(*mut bz_stream) -> c_int,
    ) -> Self {
        let name = library.name;
        let mut raw = unprepared();
        let heap = setup.grant.map(|limit| Heap::new(limit, setup.dirt));
        if let Some(heap) = &heap {
            heap.serve(&mut raw);
        }
        let before = buffers(&raw);
        assert_eq!(init(&raw mut *raw), BZ_OK, "{name}: Init with {setup:?}");
        assert_eq!(buffers(&raw), before, "{name}: Init changed next_* or avail_*");
        assert_eq!(totals(&raw), [0, 0], "{name}: totals after Init");
        assert!(raw.bzalloc.is_some() && raw.bzfree.is_some(), "{name}: no default allocator");
        (raw.total_in_lo32, raw.total_out_lo32) = (FIRST_TOTAL, FIRST_TOTAL);
        let mut stream = Self { library, raw, end, heap, window: vec![], output: vec![], calls: 0 };
        if setup.threads != 1 {
            assert_eq!(stream.set_threads(setup.threads), BZ_OK, "{name}: qbz2_set_threads");
        }
        stream
    }

    pub fn set_threads(&mut self, threads: c_int) -> c_int {
        // SAFETY: the stream is initialised.
        unsafe { (self.library.extensions().set_threads)(&raw mut *self.raw, threads) }
    }

    pub fn compress(&mut self, action: c_int, input: &[u8], room: usize) -> Step {
        let compress = self.library.core.compress;
        // SAFETY: `call` passes an initialised stream with valid buffers.
        self.call(input, room, |raw| unsafe { compress(raw, action) })
    }

    pub fn decompress(&mut self, input: &[u8], room: usize) -> Step {
        let decompress = self.library.core.decompress;
        // SAFETY: `call` passes an initialised stream with valid buffers.
        self.call(input, room, |raw| unsafe { decompress(raw) })
    }

    fn call(
        &mut self,
        input: &[u8],
        room: usize,
        run: impl FnOnce(*mut bz_stream) -> c_int,
    ) -> Step {
        self.calls += 1;
        let (name, calls, offered) = (self.library.name, self.calls, input.len());
        let call = || format!("{name}: call {calls} (avail_in {offered}, avail_out {room})");
        if self.window.len() < room + GUARD {
            self.window.resize(room + GUARD, UNTOUCHED);
        }
        let mut copy = (offered <= COPIED_INPUT).then(|| input.to_vec());
        let source = copy.as_deref().unwrap_or(input).as_ptr().cast_mut();
        let null_if_empty = |pointer: *mut u8, len| match len == 0 && calls % 2 == 0 {
            true => null_mut(),
            false => pointer.cast(),
        };
        let raw = &mut *self.raw;
        (raw.next_in, raw.avail_in) = (null_if_empty(source, offered), offered as u32);
        (raw.next_out, raw.avail_out) =
            (null_if_empty(self.window.as_mut_ptr(), room), room as u32);
        let ([next_in, _, next_out, _], [total_in, total_out]) = (buffers(raw), totals(raw));

        let code = run(raw);

        let taken = offered.checked_sub(raw.avail_in as usize).expect("avail_in grew");
        let written = room.checked_sub(raw.avail_out as usize).expect("avail_out grew");
        let moved = [next_in + taken, offered - taken, next_out + written, room - written];
        assert_eq!(buffers(raw), moved, "{}: next_* and avail_* disagree", call());
        let counted = [total_in + taken as u64, total_out + written as u64];
        assert_eq!(totals(raw), counted, "{}: totals", call());
        if let Some(copy) = &mut copy {
            assert!(copy == input, "{}: the input was changed", call());
            std::hint::black_box(copy).fill(!UNTOUCHED);
        }
        self.output.extend(&self.window[..written]);
        // Stock can fail without counting what it has written.
        let spoilt = if code == BZ_DATA_ERROR { room } else { written };
        self.window[..spoilt].fill(UNTOUCHED);
        let is_clean = self.window[spoilt..][..GUARD] == [UNTOUCHED; GUARD];
        assert!(is_clean, "{}: wrote past next_out after {written} bytes", call());
        Step { code, taken, written }
    }

    /// Everything written so far.
    pub fn output(&self) -> &[u8] {
        &self.output
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }

    /// All zero without a custom allocator.
    pub fn usage(&self) -> Usage {
        self.heap.as_deref().map(Heap::usage).unwrap_or_default()
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        let before = buffers(&self.raw);
        // SAFETY: the stream is initialised, and `end` belongs to its direction.
        let code = unsafe { (self.end)(&raw mut *self.raw) };
        if std::thread::panicking() {
            return;
        }
        let name = self.library.name;
        assert_eq!(code, BZ_OK, "{name}: End");
        assert!(self.raw.state.is_null(), "{name}: End left the state behind");
        assert_eq!(buffers(&self.raw), before, "{name}: End changed next_* or avail_*");
        assert_eq!(self.usage().live, 0, "{name}: bytes leaked");
        let is_clean = |piece: &[u8]| piece == &[UNTOUCHED; GUARD][..piece.len()];
        assert!(self.window.chunks(GUARD).all(is_clean), "{name}: wrote far past next_out");
    }
}
