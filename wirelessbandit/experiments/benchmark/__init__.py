"""The standard suite of scenarios. Each version is a TOML file in this folder."""

from .suite import REDUCED_SUITE, suite_spec

__all__ = ["REDUCED_SUITE", "suite_spec"]
