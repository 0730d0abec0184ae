"""Experiments: planning a comparison, running it, its statistics, its logs and its folder."""
