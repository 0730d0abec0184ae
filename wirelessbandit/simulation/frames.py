"""An episode's frames, as `play` yields them."""

import dataclasses
from collections.abc import Generator
from typing import Any

from .measures import Frame

COLUMNS = [
    *(field.name for field in dataclasses.fields(Frame) if field.name != "queues"),
    *(name for name, member in vars(Frame).items() if isinstance(member, property)),
]


class Frames(Generator[Frame, None, None]):
    """A generator of `Frame` objects. The episode is played as they are taken."""

    def __init__(self, frames: Generator[Frame, None, None]) -> None:
        self._frames = frames

    def send(self, value: None) -> Frame:
        """Internal: play the next frame."""
        return self._frames.send(value)

    def throw(self, *error: Any) -> Frame:
        """Internal: end the episode with an error."""
        return self._frames.throw(*error)

    def to_frame(self) -> Any:
        """Play the rest of the episode, and return a pandas DataFrame with a row for each frame.

        Its columns are the attributes of `Frame`, except ``queues``.
        """
        import pandas as pd

        return pd.DataFrame(
            [[getattr(each, name) for name in COLUMNS] for each in self], None, COLUMNS
        )
