"""The paper's three learners, and the oracles that it compares them with."""
