"""Where cells run: in workers on this machine, or in the same workers under Dask."""

import queue
import threading
from collections.abc import Generator, Sequence
from typing import Any

from spcabench.core.errors import InputError, Unsupported, describe, require
from spcabench.core.status import Status
from spcabench.runner.cell import Cell
from spcabench.runner.environment import software
from spcabench.runner.store.record import Record, summarise
from spcabench.runner.workers.supervisor import Supervisor
from spcabench.strategies.trace import Trace
from spcabench.verification.verdict import unchecked

Finished = Generator[tuple[Cell, Record], None, None]


class Local:
    """``jobs`` supervisors, each with a thread of its own."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs

    def software(self) -> dict[str, str | None]:
        """The versions of the software that will compute the rows."""
        return software()

    def run(self, cells: Sequence[Cell]) -> Finished:
        """Yield cells as they finish. Closing the generator kills every worker."""
        waiting: queue.SimpleQueue[Cell] = queue.SimpleQueue()
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for cell in cells:
            waiting.put(cell)

        def serve(supervisor: Supervisor) -> None:
            try:
                while True:
                    cell = waiting.get_nowait()
                    finished.put((cell, supervisor.run(cell)))
            except queue.Empty:
                supervisor.close()
            except BaseException as error:
                finished.put(error)

        supervisors = [Supervisor() for _ in range(min(self.jobs, len(cells)))]
        try:
            for supervisor in supervisors:
                threading.Thread(target=serve, args=(supervisor,), daemon=True).start()
            for _ in cells:
                while (result := _next(finished)) is None:
                    pass
                if isinstance(result, BaseException):
                    raise result
                yield result
        finally:
            for supervisor in supervisors:
                supervisor.close()

    def close(self) -> None:
        """There is nothing to release between runs."""


def _next(results: "queue.SimpleQueue[Any]") -> Any:
    """Wait briefly, since on Windows Ctrl-C does not interrupt an endless wait."""
    try:
        return results.get(timeout=0.2)
    except queue.Empty:
        return None


class Dask:
    """A Dask cluster. Cells carry their data and rows come back, so no disk is shared."""

    def __init__(self, address: str) -> None:
        try:
            self.distributed = require("distributed", "dask")
        except Unsupported as error:
            raise InputError(f"--scheduler needs Dask: {error}") from None
        try:
            self.client = self.distributed.Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {describe(error)}") from None

    def software(self) -> dict[str, str | None]:
        """The versions of the cluster's software. This waits for a first worker."""
        try:
            return self.client.submit(software, pure=False).result()
        except Exception as error:
            raise InputError(f"the Dask workers cannot run spcabench: {describe(error)}") from None

    def run(self, cells: Sequence[Cell]) -> Finished:
        """Yield cells as they finish. The scheduler reruns those of a worker that dies."""
        futures = {self.client.submit(_run_remotely, cell, pure=False): cell for cell in cells}
        for future in self.distributed.as_completed(list(futures), loop=self.client.loop):
            cell = futures.pop(future)
            try:
                record = future.result()
            except self.distributed.KilledWorker:
                record = _lost(cell, "every Dask worker that took this cell died")
            except Exception as error:
                if future.cancelled():
                    raise ConnectionError("the Dask scheduler was lost") from None
                record = _lost(cell, describe(error))
            future.release()
            yield cell, record

    def close(self) -> None:
        """Disconnect, which cancels the cells that have not begun."""
        self.client.close()


_REMOTE = threading.local()


def _run_remotely(cell: Cell) -> Record:
    if not hasattr(_REMOTE, "supervisor"):
        _REMOTE.supervisor = Supervisor()
    return _REMOTE.supervisor.run(cell)


def _lost(cell: Cell, message: str) -> Record:
    trace = Trace(ending=Status.FAILED, cause="crash", message=message)
    return summarise(cell, [unchecked(trace, False)], {"software": {}, "machine": {}})
