//! The stream calls of libbz2 ("stock"), from buffer to buffer, on top of the pipeline. With one
//! thread they allocate only the workspace, and deliver output straight from there.

mod buffer_decoder;
mod buffer_encoder;

pub use buffer_decoder::{BufferDecoder, DecodeStatus};
pub use buffer_encoder::{BufferEncoder, EncodeStatus, Misuse};
