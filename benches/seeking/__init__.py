"""Reading part of a file."""
