"""What TensorBoard shows of a run, as its own events."""

import io
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import HistogramProto, Summary
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.plugins.text.summary_v2 import text_pb
from tensorboard.summary.writer.record_writer import RecordWriter

from ..measures.declarations import MEASURES, OWN_TAG, Frame
from ..support.arrays import Ints

HISTOGRAM_TAG = "queues"
PARAMETERS_TAG = "parameters"
MOST_BUCKETS = 16


def opening_event() -> Event:
    """Return the event that a log file starts with."""
    return Event(wall_time=time.time(), file_version="brain.Event:2")


def parameter_events(parameters: Mapping[str, Any]) -> list[Event]:
    """Return what fills the Text and HParams tabs."""
    plain = {
        str(name): value if isinstance(value, int | float) else str(value)
        for name, value in parameters.items()
    }
    # Indented, so that Markdown shows users' names as they are.
    text = "".join(f"    {name}: {value}\n" for name, value in plain.items())
    # With TensorFlow installed, these come as its own Summary class.
    return [
        Event(wall_time=time.time(), summary=Summary.FromString(summary.SerializeToString()))
        for summary in (text_pb(PARAMETERS_TAG, text), hparams_pb(plain))
    ]


def scalar_event(values: Mapping[str, float], step: int) -> Event:
    """Return numbers by their tags, without those that are NaN."""
    event = Event(wall_time=time.time(), step=step)
    for tag, value in values.items():
        if not math.isnan(value):
            event.summary.value.add(tag=tag, simple_value=value)
    return event


def frame_event(frame: Frame, step: int) -> Event:
    """Return a frame's measures."""
    values = {each.tag: each.value_in(frame) for each in MEASURES.values() if each.tag}
    values |= {OWN_TAG.format(name): value for name, value in frame.measures.items()}
    event = scalar_event(values, step)
    if frame.regret_is_bound:
        event.summary.value.add(tag="regret/is_bound", simple_value=1)
    event.summary.value.add(tag=HISTOGRAM_TAG, histo=_histogram(frame.queues))
    return event


def encoded(events: Iterable[Event]) -> bytes:
    """Return events as a log file holds them, for another process to write."""
    buffer = io.BytesIO()
    for event in events:
        RecordWriter(buffer).write(event.SerializeToString())
    return buffer.getvalue()


def _histogram(queues: Ints) -> HistogramProto:
    shortest, longest = int(queues.min()), int(queues.max())
    width = (longest - shortest) // MOST_BUCKETS + 1
    counts = np.bincount((queues - shortest) // width).tolist()
    lengths = queues.astype(np.float64)
    return HistogramProto(
        min=shortest,
        max=longest,
        num=len(queues),
        sum=lengths.sum(),
        sum_squares=lengths @ lengths,
        bucket_limit=[shortest + width * (bucket + 1) - 0.5 for bucket in range(len(counts))],
        bucket=counts,
    )
