"""Network files. Each format's reader gives a `Survey`, and `usable` turns any into links."""
