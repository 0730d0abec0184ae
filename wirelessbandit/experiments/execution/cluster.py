"""Workers on a Dask cluster. They need this package, and no file of the client's."""

import asyncio
import concurrent.futures
import contextlib
import itertools
import logging
import pickle
import queue
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import distributed

from ... import __version__
from ...errors import InputError, InterruptedRunError
from .pool import POLL_SECONDS
from .tasks import Failed, Message, Played, Task

CONNECT_SECONDS = 10
CLOSE_SECONDS = 0.5
# Enough to keep every thread busy, without sending a large sweep's networks all at once.
TASKS_PER_THREAD, FEWEST_TASKS = 3, 16
COUNT_SECONDS = 2.0


def _is_news(record: logging.LogRecord) -> bool:
    """Drop the traceback that Dask logs when a client is closed while it tries to reconnect."""
    return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)


logging.getLogger("distributed.client").addFilter(_is_news)


class ClusterPool:
    """A connection to a Dask scheduler. It plays episodes, and nothing else."""

    def __init__(self, address: str, note: Callable[[str], None]) -> None:
        self._address, self._note = address, note
        self._visit = uuid.uuid4().hex
        self._numbers = itertools.count()
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address!r} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None

    def do(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Message]]:
        """See `Pool.do`. Dask hands the runs of a worker that dies to another."""
        waiting = enumerate(tasks)
        sent: dict[distributed.Future[Any], int] = {}
        ended: queue.SimpleQueue[distributed.Future[Any]] = queue.SimpleQueue()
        unfinished, room, counted = len(tasks), 0, -COUNT_SECONDS
        while unfinished:
            with self._connected():
                if time.monotonic() - counted > COUNT_SECONDS:
                    room, counted = self._room(), time.monotonic()
                for index, task in itertools.islice(waiting, max(0, room - len(sent))):
                    future = self._submit(task)
                    future.add_done_callback(ended.put)
                    sent[future] = index
                try:
                    future = ended.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                messages = _messages(future)
            index = sent.pop(future)
            future.release()
            unfinished -= 1
            yield from ((index, message) for message in messages)

    def close(self) -> None:
        """See `Pool.close`. The scheduler drops the tasks of a client that has left."""
        with contextlib.suppress(TimeoutError, OSError):
            self._client.close(timeout=CLOSE_SECONDS)

    def _room(self) -> int:
        threads = sum(self._client.nthreads().values())
        if not threads:
            self._note(f"Waiting for a worker. Start one with `dask worker {self._address}`.")
        return max(FEWEST_TASKS, TASKS_PER_THREAD * threads)

    def _submit(self, task: Task) -> "distributed.Future[Any]":
        # A local function is sent as code. A worker that cannot unpickle its task would die.
        def play(version: str, visit: str, pickled: bytes) -> object:
            try:
                from ... import __version__ as installed
                from .remote import play_remotely
            except ImportError as error:
                problem = f"cannot import wirelessbandit ({error})"
            else:
                if installed == version:
                    return play_remotely(visit, pickled)
                problem = f"has wirelessbandit {installed}"
            raise RuntimeError(f"the worker {distributed.get_worker().address} {problem}")

        key = f"wirelessbandit-{self._visit}-{next(self._numbers)}"
        return self._client.submit(play, __version__, self._visit, pickle.dumps(task), key=key)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            lost = isinstance(error, OSError | concurrent.futures.CancelledError)
            cause = "the connection was lost" if lost else " ".join(str(error).split())
            raise InterruptedRunError(
                f"the cluster at {self._address} cannot go on: {cause.rstrip('.')}. The finished "
                "runs are kept. Once the scheduler and its workers run, each with wirelessbandit "
                f"{__version__} installed, the same command resumes."
            ) from None


def _messages(future: "distributed.Future[Any]") -> list[Message]:
    try:
        slots, log, end = future.result()
    except distributed.KilledWorker:
        return [Failed("Each Dask worker that was given this run died.")]
    return [Played(slots, zlib.decompress(log), first=True), end]
