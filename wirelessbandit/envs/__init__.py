"""Gymnasium faces of the simulation, and rendering."""
