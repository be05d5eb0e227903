//! Finds the MTF indices of 64 changes at a time, with no branch that depends on them.
//!
//! Give each lane the time at which its byte was last used. The bytes that have come before it in
//! the list since then are those of the earlier lanes with a still earlier time. So an index is a count
//! of comparisons, and the list is rebuilt only once for the 64.

use super::{BATCH, PaddedColumn, SymbolWriter};
use crate::memory::{Arena, plain_struct, recast};
use crate::simd::{Avx512, window, window_mut};
use core::arch::x86_64::*;
use core::array::from_fn;

const LANES: usize = 64;
/// Vectors that go through each stage together, so that no load meets a store that is under way.
const STRIDE: usize = 8;

plain_struct! {
    struct Changes {
        places: [u32; BATCH + 64 + 8],
        bytes: [u8; BATCH + 64],
    }
}

plain_struct! {
    /// One vector of changes. A use is 1 more than a lane's number, or 0 for none.
    struct Trace {
        /// For each byte.
        last_uses: [u8; 256],
        /// For each lane, the use of its byte before it.
        earlier_uses: [u8; LANES],
        /// The lanes' times, which are below 128, after a vector of later ones.
        times: [u8; 2 * LANES],
    }
}

const _: () =
    assert!(Arena::size::<Changes>(1) + Arena::size::<Trace>(STRIDE) <= super::SCRATCH_SIZE);

#[inline(always)]
fn bytes_from(byte: impl Fn(u8) -> u8) -> __m512i {
    recast::<[u8; LANES], _>(from_fn(|lane| byte(lane as u8)))
}

struct List {
    bytes: [u8; 256 + LANES],
    /// For each byte, its place in `bytes`.
    places: [__m512i; 4],
    /// Vectors that hold the bytes in use.
    vectors: usize,
}

impl List {
    #[inline(always)]
    fn new(used: &[bool; 256]) -> Self {
        let (mut bytes, mut places, mut len) = ([0; 256 + LANES], [0u8; 256], 0);
        for byte in 0..256 {
            (bytes[len], places[byte]) = (byte as u8, len as u8);
            len += usize::from(used[byte]);
        }
        Self { bytes, places: recast(places), vectors: len.div_ceil(LANES) }
    }

    /// Sets the trace's times, and moves the bytes of `lanes` to the front. Each lane becomes what
    /// must be added to its count.
    #[inline(always)]
    fn pass(&mut self, simd: Avx512, trace: &mut Trace, lanes: &mut [u8; LANES]) {
        let (up, down) = (bytes_from(|lane| lane), bytes_from(|lane| 63 - lane));
        let (bytes, last_uses): (_, [__m512i; 4]) = (recast(*lanes), recast(trace.last_uses));
        let old: [__m512i; 4] = recast(*window::<u8, 256>(&self.bytes, 0));
        // SAFETY: `simd` proves AVX-512 with VBMI and VBMI2.
        unsafe {
            let latest_first = _mm512_permutexvar_epi8(down, bytes);
            let is_last = _mm512_cmpeq_epi8_mask(
                simd.look_up(&last_uses, latest_first),
                bytes_from(|lane| 64 - lane),
            );
            *window_mut::<u8, LANES>(&mut self.bytes, 0) =
                recast(_mm512_maskz_compress_epi8(is_last, latest_first));

            // By old place: the new place of a byte that was not used, or the time of one that was.
            let mut fates = [up; 4];
            let (mut len, mut newer) = (is_last.count_ones() as usize, 0);
            for (fate, &old) in fates.iter_mut().zip(&old).take(self.vectors) {
                let uses = simd.look_up(&last_uses, old);
                let idle = _mm512_testn_epi8_mask(uses, uses);
                *window_mut::<u8, LANES>(&mut self.bytes, len.min(256)) =
                    recast(_mm512_maskz_compress_epi8(idle, old));
                let new_places = _mm512_add_epi8(up, _mm512_set1_epi8(len as i8));
                let times = _mm512_sub_epi8(down, _mm512_set1_epi8(newer as i8));
                *fate = _mm512_mask_expand_epi8(
                    _mm512_maskz_expand_epi8(idle, new_places),
                    !idle,
                    times,
                );
                (len, newer) = (len + idle.count_ones() as usize, newer + idle.count_zeros());
            }

            let (places, earlier) = (simd.look_up(&self.places, bytes), recast(trace.earlier_uses));
            let again = _mm512_test_epi8_mask(earlier, earlier);
            let times = simd.look_up(&fates, places);
            let times = _mm512_mask_add_epi8(times, again, earlier, _mm512_set1_epi8(63));
            trace.times = recast([_mm512_set1_epi8(i8::MAX), times]);
            // Every lane up to the earlier use gets counted, and is taken off here.
            *lanes = recast(_mm512_mask_sub_epi8(places, again, _mm512_setzero_si512(), earlier));

            let front_places = _mm512_maskz_expand_epi8(is_last, up);
            for (places, uses) in self.places.iter_mut().zip(last_uses) {
                *places = _mm512_mask_permutexvar_epi8(
                    simd.look_up(&fates, *places),
                    _mm512_test_epi8_mask(uses, uses),
                    _mm512_sub_epi8(_mm512_set1_epi8(64), uses),
                    front_places,
                );
            }
        }
    }

    /// Replaces at most `STRIDE` vectors of bytes by their indices.
    #[inline(always)]
    fn index(&mut self, simd: Avx512, vectors: &mut [[u8; LANES]], traces: &mut [Trace]) {
        for (bytes, trace) in vectors.iter().zip(&mut *traces) {
            trace.last_uses = [0; 256];
            // Halves are short enough for the compiler to write out.
            for half in [0, LANES / 2] {
                for (lane, &byte) in (half..).zip(window::<u8, { LANES / 2 }>(bytes, half)) {
                    let last_use = &mut trace.last_uses[usize::from(byte)];
                    trace.earlier_uses[lane] = core::mem::replace(last_use, lane as u8 + 1);
                }
            }
        }
        for (lanes, trace) in vectors.iter_mut().zip(&mut *traces) {
            self.pass(simd, trace, lanes);
        }
        for (lanes, trace) in vectors.iter_mut().zip(&*traces) {
            let times = |at| recast(*window::<u8, 32>(&trace.times, at));
            let [mut low, mut high]: [__m256i; 2] = recast(*lanes);
            // SAFETY: `simd` proves AVX2.
            unsafe {
                let mut far = _mm256_cmpgt_epi8(times(96), times(64));
                for back in 1..32 {
                    let shifted = times(64 - back);
                    low = _mm256_sub_epi8(low, _mm256_cmpgt_epi8(times(64), shifted));
                    far = _mm256_add_epi8(far, _mm256_cmpgt_epi8(times(96), shifted));
                    high = _mm256_sub_epi8(high, _mm256_cmpgt_epi8(times(96), times(96 - back)));
                }
                *lanes = recast([low, _mm256_sub_epi8(high, far)]);
            }
        }
    }
}

/// Gathers changes from `start` on, and says how many.
#[inline(always)]
fn gather(simd: Avx512, column: PaddedColumn, start: &mut usize, found: &mut Changes) -> usize {
    let mut count = 0;
    while *start < column.len && count < BATCH - LANES {
        let (changes, bytes) = (column.changes(simd, *start), window(column.bytes(), *start));
        // SAFETY: `simd` proves AVX-512 with VBMI2.
        unsafe {
            *window_mut::<u8, LANES>(&mut found.bytes, count) =
                recast(_mm512_maskz_compress_epi8(changes, recast::<[u8; LANES], _>(*bytes)));
            let offsets: [__m128i; 4] =
                recast(_mm512_maskz_compress_epi8(changes, bytes_from(|lane| lane)));
            let (base, mut places) = (_mm512_set1_epi32(*start as i32), [recast([0u32; 16]); 4]);
            for (places, offsets) in places.iter_mut().zip(offsets) {
                *places = _mm512_add_epi32(base, _mm512_cvtepu8_epi32(offsets));
            }
            *window_mut::<u32, LANES>(&mut found.places, count) = recast(places);
        }
        (count, *start) = (count + changes.count_ones() as usize, *start + LANES);
    }
    count
}

impl SymbolWriter<'_> {
    #[inline(always)]
    fn write_indices(&mut self, places: &[u32], indices: &[u8]) {
        // A copy can live in registers.
        let mut local = SymbolWriter { symbols: self.symbols, ..*self };
        for (&place, &index) in places.iter().zip(indices) {
            local.write(place, u16::from(index) + 1);
        }
        (self.len, self.previous) = (local.len, local.previous);
    }
}

/// Eight changes fill a vector: each has seven slots for digits and one for its index.
#[inline(always)]
fn write(_: Avx512, writer: &mut SymbolWriter, places: &[u32], indices: &[u8]) {
    const INDEX_SLOTS: u64 = 0x8080_8080_8080_8080;
    let first = places.len().min(1);
    writer.write_indices(&places[..first], indices);
    let (mut at, mut len) = (first, writer.len);
    while let Some(near) = places.get(at.wrapping_sub(1)..at + 8) {
        // SAFETY: the `Avx512` proves AVX-512 with VBMI and VBMI2.
        unsafe {
            let load = |at| recast(*window::<u32, 8>(near, at));
            let gaps = _mm256_sub_epi32(load(1), load(0));
            let longest = _mm256_cmpgt_epu32_mask(gaps, _mm256_set1_epi32(255));
            let gaps = _mm512_permutexvar_epi8(
                bytes_from(|slot| slot / 8 * 4),
                _mm512_castsi256_si512(gaps),
            );
            let keep = _mm512_cmpge_epu8_mask(gaps, bytes_from(|slot| 2 << (slot % 8)));
            if longest != 0 || keep.count_ones() > 32 {
                (writer.len, writer.previous) = (len, near[0]);
                writer.write_indices(&near[1..], &indices[at..]);
                (at, len) = (at + 8, writer.len);
                continue;
            }
            let digits = _mm512_and_si512(gaps, bytes_from(|slot| 1 << (slot % 8)));
            let slots = _mm512_mask_permutexvar_epi8(
                _mm512_min_epu8(digits, _mm512_set1_epi8(1)),
                INDEX_SLOTS,
                bytes_from(|slot| slot / 8),
                recast([*window::<u8, 8>(indices, at); 8]),
            );
            let kept = _mm512_castsi512_si256(_mm512_maskz_compress_epi8(keep, slots));
            let (kept, is_index) =
                (_mm512_cvtepu8_epi16(kept), _pext_u64(INDEX_SLOTS, keep) as u32);
            *window_mut::<u16, 32>(writer.symbols, len) =
                recast(_mm512_mask_add_epi16(kept, is_index, kept, _mm512_set1_epi16(1)));
            (at, len) = (at + 8, len + keep.count_ones() as usize);
        }
    }
    if at > 0 {
        (writer.len, writer.previous) = (len, places[at - 1]);
        writer.write_indices(&places[at..], &indices[at..]);
    }
}

#[inline(always)]
pub fn write_changes(
    simd: Avx512,
    column: PaddedColumn,
    writer: &mut SymbolWriter,
    mut scratch: Arena,
) {
    let (found, traces): (&mut Changes, _) = (scratch.take_one(), scratch.take(STRIDE));
    let (mut list, mut start) = (List::new(column.used), 0);
    while start < column.len {
        let count = gather(simd, column, &mut start, found);
        // Repeats of the last byte move nothing.
        *window_mut(&mut found.bytes, count) = [column.bytes()[start - 1]; LANES];
        let vectors = &mut found.bytes.as_chunks_mut().0[..count.div_ceil(LANES)];
        for stride in vectors.chunks_mut(STRIDE) {
            list.index(simd, stride, traces);
        }
        write(simd, writer, &found.places[..count], &found.bytes);
    }
}
