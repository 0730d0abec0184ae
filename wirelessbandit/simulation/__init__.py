"""The simulation itself: scenario, random streams, the slot transition and its measures."""
