"""A program's values for many samples: stored ones first, and the rest run in parallel."""

import re
import shutil
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from probmodels.arrays import Array
from probmodels.errors import ModelError
from probmodels.external.program import Failure, Program
from probmodels.external.store import opened
from probmodels.parallel import available_cores, ordered_map


@dataclass
class _Batch:
    """After a failure no run starts, but those under way finish, and are stored."""

    program: Program
    time_limit_s: float
    retries: int
    failed: bool = False
    interrupted: bool = False

    def run(self, sample: list[float]) -> float | Failure | None:
        if self.failed:
            return None
        for left in range(self.retries, -1, -1):
            outcome = self.program.run(sample, self.time_limit_s, lambda: self.interrupted)
            if not isinstance(outcome, Failure):
                return outcome
            if left or self.interrupted:
                shutil.rmtree(outcome.folder, ignore_errors=True)
            if self.interrupted:
                break
        self.failed = True
        return outcome

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C does not reach the runs' own process groups, so they must be told."""
        before = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(before):
            yield
            return

        def stop(number: int, frame: Any) -> None:
            try:
                before(number, frame)
            except BaseException:
                self.interrupted = self.failed = True
                raise

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)


@dataclass(frozen=True)
class Evaluator:
    program: Program
    fingerprint: bytes
    store: Path
    time_limit_s: float
    retries: int
    workers: int | None
    place: str

    def __call__(self, scope: Mapping[str, Any]) -> Array:
        columns = np.broadcast_arrays(*(scope[name] for name in self.program.inputs))
        rows = np.column_stack([column.ravel() for column in columns]).astype("<f8")
        # An undefined input gives an undefined value, which the method then reports.
        defined = np.isfinite(rows).all(axis=1)
        distinct, back = np.unique(rows[defined], axis=0, return_inverse=True)
        values = np.full(len(rows), np.nan)
        values[defined] = self._values(distinct)[back.ravel()]
        return values.reshape(columns[0].shape)

    def _values(self, samples: Array) -> Array:
        batch = _Batch(self.program, self.time_limit_s, self.retries)
        failures: list[ModelError] = []
        with opened(self.store, self.fingerprint) as store, batch.interruptible():
            values = [store.get(sample.tobytes()) for sample in samples]
            missing = [i for i, value in enumerate(values) if value is None]

            def keep(index: int, outcome: float | Failure | None) -> None:
                sample = samples[missing[index]]
                if isinstance(outcome, Failure):
                    failures.append(self._error(sample, outcome))
                    # Only Dask's workers, which each have a copy of the batch, get this far.
                    if len(failures) > (self.workers or available_cores()):
                        raise failures[0]
                elif outcome is not None:
                    store.put(sample.tobytes(), outcome)
                    values[missing[index]] = outcome

            if missing:
                ordered_map(batch.run, samples[missing].tolist(), self.workers, each=keep)
        if failures:
            raise failures[0]
        return np.array(values, dtype=float)

    def _error(self, sample: Array, failure: Failure) -> ModelError:
        pairs = zip(self.program.inputs, sample.tolist(), strict=True)
        at = ", ".join(f"{name} = {value!r}" for name, value in pairs)
        tries = f", on the last of {self.retries + 1} tries" if self.retries else ""
        tail = f"\nIts output ends:\n{failure.tail}" if failure.tail else ""
        fix = "Fix the model or bound the variable"
        if re.search("No such file|No module named", failure.reason + failure.tail):
            fix = "Install what it lacks or, if that is a file of your own, list it under files"
        return ModelError(
            self.place,
            f"failed at {at}: it {failure.reason}{tries}. {fix}, "
            f"and run again. The run's folder is kept: {failure.folder}{tail}",
        )
