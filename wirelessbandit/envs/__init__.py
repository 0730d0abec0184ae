"""The Gymnasium and PettingZoo environments, their wrappers, and rendering."""
