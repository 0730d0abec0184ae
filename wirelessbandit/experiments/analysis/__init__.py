"""From frames to a run's measures, and from runs to means, ranks and edges of stability."""
