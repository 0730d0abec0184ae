"""Watching a run: TensorBoard logs, and progress on the terminal."""
