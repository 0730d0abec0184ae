"""What runs on a Dask worker.

It plays each episode in a child process, as the local pool does. So plain agents use all of its
threads without sharing a random generator, cannot crash it, and stop when the client leaves.
"""

import contextlib
import pickle
import threading
import zlib
from collections.abc import Iterator

import distributed
from distributed.worker import thread_state  # type: ignore[attr-defined]

from .pool import POLL_SECONDS
from .tasks import Done, Episode, Failed, Played
from .worker import Worker

IDLE_SECONDS = 10.0


def play_remotely(visit: str, pickled: bytes) -> tuple[int, bytes, Done | Failed]:
    """Play an episode for the client that calls itself ``visit``.

    Returns:
        The slots played, the compressed TensorBoard log, and how the episode ended.
    """
    episode: Episode = pickle.loads(pickled)
    host = distributed.get_worker()
    slots, log = 0, list[bytes]()
    with _borrowed(visit) as worker, _watched(host, worker):
        for message in worker.do(episode):
            if isinstance(message, Played):
                if message.first:
                    log.clear()
                slots = message.slots
                log.append(message.log)
            elif isinstance(message, Done | Failed):
                end = message
    return slots, zlib.compress(b"".join(log)), end


# Children that wait for another run, each with its client's visit and the timer that ends it.
_idle: dict[Worker, tuple[str, threading.Timer]] = {}
_idle_lock = threading.Lock()


@contextlib.contextmanager
def _borrowed(visit: str) -> Iterator[Worker]:
    """Lend a child process: one that has served this client, if one is free."""
    with _idle_lock:
        worker = next((each for each in _idle if _idle[each][0] == visit), None)
        if worker is not None:
            _idle.pop(worker)[1].cancel()
    worker = worker or Worker()
    try:
        yield worker
    except BaseException:
        worker.close()
        raise
    timer = threading.Timer(IDLE_SECONDS, _dismiss, [worker])
    timer.daemon = True
    with _idle_lock:
        _idle[worker] = visit, timer
        timer.start()


def _dismiss(worker: Worker) -> None:
    with _idle_lock:
        if _idle.pop(worker, None):
            worker.close()


@contextlib.contextmanager
def _watched(host: distributed.Worker, worker: Worker) -> Iterator[None]:
    """End the child if its task is cancelled. Dask would let it run to its end."""
    key, over, stopped = thread_state.key, threading.Event(), threading.Event()

    def watch() -> None:
        while not over.wait(POLL_SECONDS):
            task = host.state.tasks.get(key)
            if task is None or task.state == "cancelled" or host.status.name.startswith("clos"):
                stopped.set()
                worker.close()
                return

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
    if stopped.is_set():  # That is not the agent's failure. If the run is still wanted, it moves.
        raise distributed.Reschedule
