"""One reader for each file format. `detection` picks it, and it returns `RawLinks`."""
