"""Progress on standard error: a bar in a terminal, and a plain line now and then in a log."""

import sys
import time

LOG_INTERVAL = 15.0  # seconds


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    """Time left is judged by the cost of the blocks, not by their number."""

    def __init__(self, blocks: int, cost: int) -> None:
        self.blocks, self.cost, self.blocks_done, self.cost_done = blocks, cost, 0, 0
        self.started = self.reported = time.monotonic()
        self.bar = None
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "Simulating {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
            self.bar = tqdm(total=cost, bar_format=layout, leave=False, smoothing=0.1)
        else:
            say(f"Simulating {blocks:,} block(s).")

    def advance(self, cost: int) -> None:
        self.blocks_done += 1
        self.cost_done += cost
        now = time.monotonic()
        if self.bar is not None:
            self.bar.update(cost)
        elif now - self.reported >= LOG_INTERVAL:
            self.reported = now
            left = (now - self.started) * (self.cost / self.cost_done - 1)
            say(f"{self.blocks_done:,} of {self.blocks:,} blocks done, about {left:,.0f} s left.")

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
