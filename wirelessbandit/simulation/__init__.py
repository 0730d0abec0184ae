"""The simulation: a scenario, its random streams, the slot, and the ledger of its packets."""
