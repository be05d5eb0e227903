"""What the C library's worker threads gain, and what they can waste."""
