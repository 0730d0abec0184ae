"""Central schedulers from other work, to compare with."""
