//! The core's encoder and decoder with libbz2's behaviour, running on this library's threads.

use crate::system::Threads;
use quickbz2_core::stock;

pub type Encoder = stock::Encoder<Threads>;
pub type Decoder = stock::Decoder<Threads>;
