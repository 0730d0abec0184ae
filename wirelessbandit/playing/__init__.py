"""What an agent is, how one is named and built, and the loops that play it."""

from .contract import Agent, CompiledAgent

__all__ = ["Agent", "CompiledAgent"]
