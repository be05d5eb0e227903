//! What the fuzz targets share: the library under test, and how an input is read.

#[path = "../../tests/harness/mod.rs"]
pub mod harness;
mod rare;

use std::sync::LazyLock;

use bz2::ffi::*;

use harness::api::{Library, Lookup};
use harness::bits::flip;
use harness::block::crc;
use harness::block_access::magic_bits;
use harness::limits::STOCK_DECODER;
use harness::pace::Pace;
use harness::rng::Rng;
use harness::stream::Setup;
use harness::{data, files, lockstep, stock, threaded};

/// So many of an input's first bytes steer the choices. Zeros choose the plainest case.
const GUIDE_LEN: usize = 48;
/// Files that expand beyond this only slow the search down.
const MOST_OUTPUT: usize = 6_000_000;

static OURS: LazyLock<[Library; 1]> = LazyLock::new(|| {
    let functions: Lookup = linked_functions!(
        BZ2_bzlibVersion,
        BZ2_bzCompressInit,
        BZ2_bzCompress,
        BZ2_bzCompressEnd,
        BZ2_bzDecompressInit,
        BZ2_bzDecompress,
        BZ2_bzDecompressEnd,
        BZ2_bzBuffToBuffCompress,
        BZ2_bzBuffToBuffDecompress,
        BZ2_bzReadOpen,
        BZ2_bzRead,
        BZ2_bzReadGetUnused,
        BZ2_bzReadClose,
        BZ2_bzWriteOpen,
        BZ2_bzWrite,
        BZ2_bzWriteClose,
        BZ2_bzerror,
        BZ2_bzopen,
        BZ2_bzdopen,
        BZ2_bzclose,
        BZ2_bzread,
        BZ2_bzwrite,
        BZ2_bzflush,
        qbz2_compress_bound,
        qbz2_compress,
        qbz2_decompress,
        qbz2_decompress_stream,
        qbz2_recover,
        qbz2_set_threads,
        qbz2_reader_open,
        qbz2_reader_read,
        qbz2_reader_size,
        qbz2_reader_save_index,
        qbz2_reader_load_index,
        qbz2_reader_close,
        qbz2_find_block,
        qbz2_decode_block,
    );
    let library = Library::new("quickbz2", functions);
    assert_ne!(library.version(), stock::STOCK.version(), "stock would be compared with itself");
    [library]
});

pub struct Case<'a> {
    pub ours: &'static [Library],
    pub threads: i32,
    pub level: i32,
    pub rng: Rng<'a>,
    body: &'a [u8],
}

fn set_variable(name: &str, value: &str) {
    // SAFETY: no worker outlives its stream, none is open now, and libFuzzer's own thread leaves the
    // environment alone.
    unsafe { std::env::set_var(name, value) };
}

impl<'a> Case<'a> {
    /// The input is a few choices, then a body.
    pub fn with_body(input: &'a [u8]) -> Self {
        Self::new(input, input.len().min(GUIDE_LEN))
    }

    pub fn of_choices(input: &'a [u8]) -> Self {
        Self::new(input, input.len())
    }

    /// The first choices are the CPU tier, the thread count and the level.
    fn new(input: &'a [u8], guide_len: usize) -> Self {
        let (guide, body) = input.split_at(guide_len);
        let mut rng = Rng::guided(guide, crc(input).into());
        set_variable("QUICKBZ2_CPU", rng.pick(&["avx512", "avx2", "baseline"]));
        set_variable("QUICKBZ2_THREADS", "1");
        let threads = rng.pick(&[1, 1, 2, 8]);
        let level = rng.pick(&[1, 1, 1, 1, 1, 2, 5, 9]);
        Self { ours: &*OURS, threads, level, rng, body }
    }

    /// The library's own allocator, a dirty one, or one that grants `stock_memory` or a little more.
    pub fn setup(&mut self, stock_memory: usize) -> Setup {
        let scarce = Some(stock_memory * self.rng.pick(&[2, 2, 3, 4, 5, 7, 9, 12]) / 2);
        let setup = Setup { threads: self.threads, ..Setup::level(self.level) };
        setup.with_any_of(&[None, Setup::UNLIMITED, scarce], &mut self.rng)
    }

    /// Now and then chooses the `BZFILE` calls, which take their thread count from the environment.
    pub fn uses_files(&mut self) -> bool {
        let uses_files = self.rng.one_in(8);
        if uses_files {
            set_variable("QUICKBZ2_THREADS", &self.threads.to_string());
        }
        uses_files
    }

    /// The body as it is, repeated, or after generated data; at times enough to fill blocks.
    pub fn plain_data(&mut self) -> Vec<u8> {
        let rng = &mut self.rng;
        if rng.by_luck(100) {
            return rare::plain_data(rng);
        }
        let block_size = 100_000 * self.level as usize;
        let (len, form) = match rng.by_luck(50 * self.level as usize) {
            true => (rng.within(block_size - 1000..=block_size + 220_000), rng.within(4..=7)),
            false => (rng.size(20_000), rng.below(7)),
        };
        match form {
            0..3 => self.body.to_vec(),
            3 => self.body.repeat(1 + len / self.body.len().max(1)),
            4 => data::cycled(self.body, len),
            _ => [&data::sample(rng, len), self.body].concat(),
        }
    }

    /// The body as it is, or compressed and then damaged. `None` if it expands too far.
    pub fn packed_data(&mut self) -> Option<Vec<u8>> {
        if self.rng.by_luck(100) {
            return Some(rare::packed_data(&mut self.rng)).filter(|packed| is_modest(packed));
        } else if !self.rng.one_in(2) {
            return is_modest(self.body).then(|| self.body.to_vec());
        }
        let data = self.plain_data();
        let mut packed = match self.rng.within(1..=8) {
            1..=3 => stock::compress(&data, self.level),
            blocks => stock::compress_in_blocks(&data, 1 + data.len() / (blocks - 2)),
        };
        packed.extend_from_within(..self.rng.size(packed.len()));
        for _ in 0..self.rng.pick(&[0, 0, 1, 2]) {
            let bit = self.rng.below(8 * packed.len());
            flip(&mut packed, bit);
        }
        Some(packed)
    }

    /// Decodes in lockstep, with or without threads, or reads ahead to the same final result.
    pub fn check_decoding(&mut self, packed: &[u8]) {
        let setup = self.setup(STOCK_DECODER.for_stream(packed));
        let setup = Setup { small: self.rng.one_in(4), ..setup };
        if self.uses_files() {
            files::check_read(self.ours, packed, setup, Pace::any(&mut self.rng));
        } else if self.threads == 1 {
            lockstep::decode(self.ours, setup, packed, Pace::random(&mut self.rng));
        } else if self.rng.one_in(2) {
            set_variable("QUICKBZ2_THREADS", &self.threads.to_string());
            let setup = Setup { threads: 1, ..setup };
            lockstep::decode(self.ours, setup, packed, Pace::any(&mut self.rng));
        } else {
            threaded::decode(self.ours, setup, packed, Pace::any(&mut self.rng));
        }
    }
}

pub fn is_modest(packed: &[u8]) -> bool {
    let mut total = 0;
    magic_bits(packed).into_iter().all(|bit| {
        total += stock::block_output(packed, bit).len();
        total <= MOST_OUTPUT
    })
}
