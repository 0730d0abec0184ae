"""``python -m wirelessbandit``."""

from .cli import main

main()
