"""The `quickbz2` program on two cores."""
