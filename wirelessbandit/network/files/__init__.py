"""Network files. Each format's reader returns `RawLinks`, and `clean_links` makes links of them."""
