"""Network files. Each format's reader gives a `RawLinks`, and `usable` turns any into links."""
