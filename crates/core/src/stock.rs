//! Stock's stream calls, from buffer to buffer, on top of the pipeline. With one thread they take
//! no memory but the workspace, and deliver straight from it.

mod decoder;
mod encoder;

pub use decoder::{Decoder, Status};
pub use encoder::{Encoder, Misuse, Progress};
