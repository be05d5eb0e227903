//! Stock's stream calls, from buffer to buffer, on top of the pipeline. With one thread they take
//! no memory but the workspace, and deliver straight from it.

mod buffer_decoder;
mod buffer_encoder;

pub use buffer_decoder::{BufferDecoder, DecodeStatus};
pub use buffer_encoder::{BufferEncoder, EncodeStatus, Misuse};
