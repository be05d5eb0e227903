//! A drop-in replacement for libbz2 1.0.8. The C ABI is the product; the Rust API is private.
