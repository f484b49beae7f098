"""Progress on standard error: a bar in a terminal, and a plain line now and then in a log."""

import sys
import time

from cprsim.core.waiting import say

LOG_INTERVAL = 15.0  # seconds


class Progress:
    """Time left is judged by the cost of the work and the workers' own time, without compiling."""

    def __init__(self, blocks: int, cost: int) -> None:
        self.cost, self.cost_done, self.seconds, self.reported = cost, 0, 0.0, time.monotonic()
        self.bar = None
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "Simulating {percentage:3.0f}%|{bar}| {elapsed} gone{desc}"
            self.bar = tqdm(total=cost, bar_format=layout, leave=False)
        else:
            say(f"Simulating {blocks:,} block(s).")

    def advance(self, cost: int, seconds: float) -> None:
        self.cost_done += cost
        self.seconds += seconds

    def show(self, workers: int) -> None:
        left = ""
        if self.cost_done:
            left = (
                f", about {self.seconds * (self.cost / self.cost_done - 1) / workers:,.0f} s left"
            )
        if self.bar is not None:
            self.bar.set_description_str(left, refresh=False)
            self.bar.update(self.cost_done - self.bar.n)
        elif time.monotonic() - self.reported >= LOG_INTERVAL:
            self.reported = time.monotonic()
            say(f"{self.cost_done / self.cost:.1%} done{left}.")

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
