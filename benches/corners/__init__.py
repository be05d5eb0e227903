"""Short streams, awkward inputs and awkward calling habits."""
