//! The lines on stderr, against those of the system's libbz2.

use bzip2_sys::*;

use crate::harness::api::Library;
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stock::{self, SYSTEM};
use crate::harness::stream::{Setup, Stream};
use crate::harness::{data, drive};
use crate::support::{best_tier, child_argument, in_child};

fn work_aloud(library: &'static Library) {
    let text = data::text(&mut Rng::new(1), 350_000);
    let valid = stock::compress(&text, 1);
    let mut wrong_crc = valid.clone();
    wrong_crc[10] ^= 1;
    for verbosity in 0..=2 {
        let setup = Setup { verbosity, ..Setup::DEFAULT };
        let script = [(BZ_FLUSH, &text[..9]), (BZ_FLUSH, &[]), (BZ_RUN, &text), (BZ_FINISH, &[])];
        for script in [&script[..], &script[3..]] {
            drive::encode(Stream::encoder(library, setup), script, Pace::STDIO);
        }
        for packed in [&valid, &wrong_crc, &valid[..valid.len() / 2], &stock::compress(b"", 1)] {
            for small in [false, true] {
                drive::decode(
                    Stream::decoder(library, Setup { small, ..setup }),
                    packed,
                    Pace::STDIO,
                );
            }
        }
    }
}

fn compare_with_stock(threads: Option<&str>) {
    match child_argument().as_deref() {
        Some("stock") => work_aloud(&SYSTEM),
        Some(_) => work_aloud(&best_tier()[0]),
        None => {
            let sort_trace = "    too repetitive; using fallback sorting algorithm\n";
            let expected = in_child("stock", None).replace(sort_trace, "");
            assert!(expected.contains("block 5: crc") && expected.contains("[4: huff+mtf"));
            assert_eq!(in_child("ours", threads), expected);
        }
    }
}

#[test]
fn a_line_for_each_block() {
    compare_with_stock(None);
}

#[test]
fn the_same_lines_with_threads() {
    compare_with_stock(Some("2"));
}
