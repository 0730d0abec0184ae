"""The agents for routed flows. Each is a back-pressure weight, handed to a solver."""
