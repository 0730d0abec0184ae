"""Workers on this machine."""

import queue
import threading
from collections.abc import Iterator, Sequence
from typing import Protocol

from ...errors import whole_number
from ...support.cores import available_cores
from .tasks import Done, Failed, Message, Task
from .worker import Worker

# Waiting is cut short this often, because Windows answers Ctrl-C only between waits.
POLL_SECONDS = 0.2


class Pool(Protocol):
    """Somewhere to have tasks done."""

    def do(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Message]]:
        """Yield each message with its task's index. A task ends with one `Done` or `Failed`."""

    def close(self) -> None:
        """Stop all work at once."""


class LocalPool:
    """Up to ``size`` workers, by default one for each core. Each starts when it is first needed."""

    def __init__(self, size: int | None = None) -> None:
        self._size = available_cores() if size is None else whole_number("workers", size, 1)
        self._workers: list[Worker] = []
        self._closed = False

    def do(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Message]]:
        """See `Pool.do`."""
        wanted = min(self._size, len(tasks))
        self._workers += [Worker() for _ in range(len(self._workers), wanted)]
        waiting = iter(list(enumerate(tasks)))  # A list's iterator can be shared by threads.
        said: queue.SimpleQueue[tuple[int, Message] | BaseException] = queue.SimpleQueue()

        def attend(worker: Worker) -> None:
            try:
                for index, task in waiting:
                    if self._closed:
                        return
                    for message in worker.do(task):
                        said.put((index, message))
            except BaseException as error:
                said.put(error)

        for worker in self._workers[:wanted]:
            threading.Thread(target=attend, args=(worker,), daemon=True).start()
        unfinished = len(tasks)
        while unfinished:
            try:
                item = said.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(item, BaseException):
                raise item
            unfinished -= isinstance(item[1], Done | Failed)
            yield item

    def close(self) -> None:
        """See `Pool.close`."""
        self._closed = True
        self.end_workers()

    def end_workers(self) -> None:
        """End the processes. Further tasks get new ones."""
        for worker in self._workers:
            worker.kill()
        while self._workers:
            self._workers.pop().close()
