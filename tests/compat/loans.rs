//! Output that the decoder lends to the program, which then need not copy it.

use quickbz2::internals::{Decoder, Native, Output, Settings};

use crate::harness::rng::Rng;
use crate::harness::{data, stock};

const LEAST_LOAN: usize = 32 << 10;

/// Decodes as the program does. Gives the output, and the length of each loan.
fn decode_borrowing(mut packed: &[u8]) -> (Vec<u8>, Vec<usize>) {
    let mut decoder = Decoder::<Native>::new(Settings { threads: 2, ..Settings::default() }, false);
    decoder.read_ahead();
    decoder.join_streams();
    let (mut all, mut loans, mut buffer) = (vec![], vec![], vec![0; 1 << 18]);
    while !(packed.is_empty() && decoder.is_between_streams()) {
        decoder.run(&mut packed, &mut Output::from(&mut [][..])).unwrap();
        if let Some(loan) = decoder.lend(LEAST_LOAN) {
            all.extend(loan.bytes());
            loans.extend(Some(loan.bytes().len()).filter(|&len| len > 0));
            continue;
        }
        let mut output = Output::from(&mut buffer[..]);
        decoder.run(&mut packed, &mut output).unwrap();
        let room = output.room();
        all.extend(&buffer[..buffer.len() - room]);
    }
    (all, loans)
}

/// Each stream ends with a block of a few bytes, which begins the next job.
#[test]
fn a_tiny_block_is_lent_with_the_large_one_after_it() {
    const STREAMS: usize = 8;
    let plain = data::noise(&mut Rng::new(1), 900_000);
    let (all, loans) = decode_borrowing(&stock::compress(&plain, 9).repeat(STREAMS));
    assert!(all == plain.repeat(STREAMS));
    let whole_jobs = loans.iter().filter(|&&len| len == plain.len()).count();
    assert!(whole_jobs >= STREAMS - 2, "{loans:?}");
}
