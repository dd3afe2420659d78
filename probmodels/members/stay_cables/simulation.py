"""The blocks that have been simulated so far, and more of them where their error is too large."""

import math
import threading
from typing import Any

import numpy as np

from probmodels.members.stay_cables.blocks import Blocks
from probmodels.members.stay_cables.loading import CableLoads

_GROWING = threading.Lock()


class Simulation:
    """It starts with one round. A seed gives the same rounds in whatever steps they are added."""

    def __init__(
        self, blocks: Blocks, held: bool, seed: int, workers: int | None, progress: Any
    ) -> None:
        self.blocks, self.held, self.seed, self.workers = blocks, held, seed, workers
        self.rounds = [blocks.simulate(seed, 0, workers, progress)]
        self.loads: CableLoads = blocks.loads(self.rounds, held)

    @property
    def count(self) -> int:
        return len(self.rounds) * self.blocks.blocks

    @property
    def can_grow(self) -> bool:
        return len(self.rounds) < self.blocks.most_rounds

    def grow(self, excess: float, progress: Any = None) -> None:
        """Add the rounds that should divide the error by `excess`, or as many as the limit allows."""
        with _GROWING:
            done = len(self.rounds)
            wanted = math.ceil(np.minimum(done * excess**2, self.blocks.most_rounds))
            for number in range(done, wanted):
                self.rounds.append(self.blocks.simulate(self.seed, number, self.workers, progress))
            self.loads = self.blocks.loads(self.rounds, self.held)

    def shortfall(self, cov: float, target_cov: float) -> str:
        blocks = self.blocks
        given = "blocks" in blocks.model_fields_set and not blocks.max_blocks
        reason = "that were asked for; give" if given else "that max_blocks allows; raise"
        return (
            f"The error of the loading alone gives pf a CoV of {cov:.2g}, above the target_cov of "
            f"{target_cov:g}, after the {self.count} blocks {reason} max_blocks to narrow the "
            "intervals, which hold it."
        )
