"""What holds for every format. `links` turns a file's `RawLinks` into links with rates."""
