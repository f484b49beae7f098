"""Keep the workers busy, and bring their draws back often enough that a kill loses little."""

import contextlib
import functools
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from cprsim.simulation import worker
from cprsim.simulation.backends import Workers
from cprsim.simulation.progress import Progress
from cprsim.simulation.worker import Piece, Task

SECONDS = 20.0  # after which a worker hands in what it has, and the rest is dealt out again
TRIAL_SECONDS = 2.0  # that a small run may take before processes are started for it


def pieces(tasks: list[Task], seed: int, workers: Workers) -> Iterator[tuple[int, Piece]]:
    """Each finished piece, with its first replication."""
    queue, running = deque(sorted(tasks, key=lambda task: -task.cost)), dict[Future[Any], Task]()
    progress = Progress(len(tasks), sum(task.cost for task in tasks))
    slow = not all(task.is_built_in for task in tasks)  # or so it may be
    batches: dict[str, int] = {}  # the size that suited, by the first series of a task
    with contextlib.closing(progress):
        while queue or running:
            count, capacity = workers.count, workers.capacity
            while slow and 0 < len(queue) < count - len(running) and _halve_largest(queue):
                pass
            while queue and len(running) < capacity:
                task, seconds = queue.popleft(), TRIAL_SECONDS if workers.on_trial else SECONDS
                task = task._replace(batch=batches.get(task.series[0].key, 1))
                call = functools.partial(worker.simulate, task, seed, seconds)
                running[workers.submit(call)] = task
            for future in wait(running, 5, FIRST_COMPLETED).done:
                task, piece = running.pop(future), workers.result(future)
                batches[task.series[0].key] = piece.batch
                yield task.start, piece
                progress.advance(task._replace(stop=piece.stop).cost, piece.seconds)
                if piece.stop < task.stop:
                    slow = True
                    workers.spread()
                    queue.extendleft(_rest(task, piece))
            progress.show(count)


def _halve_largest(queue: deque[Task]) -> bool:
    place, task = max(enumerate(queue), key=lambda each: each[1].stop - each[1].start)
    middle = (task.start + task.stop) // 2
    if middle > task.start:
        del queue[place]
        queue.extend([task._replace(stop=middle), task._replace(start=middle)])
    return middle > task.start


def _rest(task: Task, piece: Piece) -> list[Task]:
    """Where one replication of all the methods takes too long, each goes on by itself."""
    rest = task._replace(start=piece.stop)
    if piece.seconds < SECONDS * (piece.stop - task.start):
        return [rest]
    return [rest._replace(series=[series]) for series in task.series]
