"""Where runs happen: always in a process of their own, here or on the workers of a Dask cluster."""

import contextlib
import dataclasses
import pickle
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from cpsched.compare.runs import Run
from cpsched.errors import InputError, printable

Job = tuple[Run, bytes]
SECONDS_BEFORE_KILLING = 120  # past the time limit; it leaves room for compiling kernels
_START = "import sys; sys.path[:] = sys.argv[1:]; from cpsched.compare.worker import serve; serve()"


class Processes:
    """One worker process for each thread that asks, replaced when it dies."""

    def __init__(self) -> None:
        self._own: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False

    def perform(self, run: Run, payload: bytes) -> Run:
        with self._lock:
            if self._closed:
                return run
            if (thread := threading.get_ident()) not in self._own:
                # Out of reach of Ctrl-C, which would make it report a shortened run.
                self._own[thread] = subprocess.Popen(
                    [sys.executable, "-c", _START, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                )
            process = self._own[thread]
        assert process.stdin and process.stdout
        watchdog = threading.Timer(
            min(threading.TIMEOUT_MAX, run.time_limit + SECONDS_BEFORE_KILLING), process.kill
        )
        watchdog.daemon = True
        watchdog.start()
        try:
            pickle.dump((run, payload), process.stdin)
            process.stdin.flush()
            done: Run = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._end(self._own.pop(thread, process))
            return dataclasses.replace(
                run, note=f"its process died (exit status {process.returncode})"
            )
        finally:
            watchdog.cancel()
        return done

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        process.kill()
        with contextlib.suppress(OSError), process:
            pass

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in list(self._own.values()):
            self._end(process)


def locally(jobs: Sequence[Job], count: int) -> Generator[Run, None, None]:
    processes, threads = Processes(), ThreadPoolExecutor(count)
    try:
        for future in as_completed([threads.submit(processes.perform, *job) for job in jobs]):
            yield future.result()
    finally:
        processes.close()
        threads.shutdown(cancel_futures=True)


_on_this_dask_worker = Processes()


def _on_worker(job: bytes) -> bytes:
    return pickle.dumps(_on_this_dask_worker.perform(*pickle.loads(job)))


def on_cluster(jobs: Sequence[Job], address: str) -> Generator[Run, None, None]:
    """The scheduler gives the runs of a lost worker to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: install cpsched with its "dask" extra') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        runs = {client.submit(_on_worker, pickle.dumps(job), pure=False): job[0] for job in jobs}
        for future in distributed.as_completed(list(runs), loop=client.loop):
            if future.status == "finished":
                yield pickle.loads(future.result())
            elif future.status == "error":
                yield dataclasses.replace(runs[future], note=printable(repr(future.exception())))
            else:
                raise InputError(f"the Dask scheduler at {address} was lost; run again to resume")
