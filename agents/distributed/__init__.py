"""Schedulers in which each node or link decides from what it hears."""
