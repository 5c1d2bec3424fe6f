"""Solves runs side by side, each on one thread, and keeps account of their CPU time."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from validation.runs import CPU_FILE, LOG_FILE, REQUEST_FILE, Result

DONE, REFUSED, INTERRUPTED = 0, 2, 130
POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Solver:
    program: str
    jobs: int
    seconds_each: float | None
    overwrite: bool


class Leg:
    """One process, which takes a run from its checkpoint to its end or to the next stop."""

    def __init__(self, result: Result, solver: Solver) -> None:
        self.result, self.started, self.is_stopping = result, time.monotonic(), False
        self.overwrite = solver.overwrite
        run, folder = result.run, result.folder
        command = [solver.program, "run", str(run.case_file), "--out", str(folder), "--threads=1"]
        command.append("--overwrite" if solver.overwrite else "--resume")
        command.extend(f"--set={setting}" for setting in run.settings)
        folder.mkdir(parents=True, exist_ok=True)
        self.former_request = _read(folder / REQUEST_FILE)
        (folder / REQUEST_FILE).write_text(run.request(), encoding="utf-8")
        with (folder / LOG_FILE).open("a", encoding="utf-8") as log:
            self.log_start = log.tell()
            # In a session of its own, so that Ctrl-C reaches it once, through `stop`.
            self.process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        _say(f"{run.name}: started; its progress is in {folder / LOG_FILE}")

    def stop(self) -> None:
        # Not through Popen, which may reap the process and lose its CPU time.
        if not self.is_stopping:
            os.kill(self.process.pid, signal.SIGTERM)
        self.is_stopping = True

    def poll(self) -> int | None:
        """The exit status, once the process has ended."""
        pid, status, usage = os.wait4(self.process.pid, os.WNOHANG)
        if pid == 0:
            return None
        code = self.process.returncode = os.waitstatus_to_exitcode(status)
        if self.is_stopping and code == -signal.SIGTERM:
            code = INTERRUPTED
        self._record(code, usage.ru_utime + usage.ru_stime)
        return code

    def _record(self, code: int, seconds: float) -> None:
        name, folder = self.result.run.name, self.result.folder
        if code == REFUSED or (code != DONE and Result(self.result.run, folder).is_done):
            # The results there are untouched, and still answer the former request.
            (folder / REQUEST_FILE).write_text(self.former_request, encoding="utf-8")
        else:
            with (folder / CPU_FILE).open("w" if self.overwrite else "a", encoding="utf-8") as file:
                print(f"{seconds:.2f}", file=file)
        if code in (DONE, INTERRUPTED):
            _say(f"{name}: {'done' if code == DONE else 'stopped'} after {seconds:.0f} CPU seconds")
        else:
            printed = (folder / LOG_FILE).read_bytes()[self.log_start :].decode(errors="replace")
            _say("\n    ".join([f"{name}: failed with status {code}", *printed.splitlines()[-12:]]))


@dataclass(frozen=True)
class Outcome:
    failed: list[str]
    is_interrupted: bool


def solve(results: Sequence[Result], solver: Solver) -> Outcome:
    """Solves what is not finished. A signal stops every run at a checkpoint."""
    waiting = [result for result in results if solver.overwrite or not result.is_done]
    _say(f"{len(waiting)} to solve, {len(results) - len(waiting)} already finished")
    signals: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    legs: list[Leg] = []
    failed: list[str] = []
    try:
        while legs or (waiting and not signals):
            while waiting and not signals and len(legs) < solver.jobs:
                legs.append(Leg(waiting.pop(0), solver))
            time.sleep(POLL_SECONDS)
            for leg in legs.copy():
                age = time.monotonic() - leg.started
                if signals or (solver.seconds_each is not None and age > solver.seconds_each):
                    leg.stop()
                if (code := leg.poll()) is not None:
                    legs.remove(leg)
                    if code not in (DONE, INTERRUPTED):
                        failed.append(leg.result.run.name)
    finally:
        for leg in legs:
            leg.stop()
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return Outcome(failed, bool(signals))


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.exists() else ""


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
