"""Keeps a worker process alive and talks to it. Runs in LibreOffice's Python: standard library only."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import subprocess
import tempfile
import threading
import time
from typing import IO, Any

# After this many failed calls in a row, calls fail at once for a while: otherwise a sheet of a thousand
# formulas would wait for a thousand timeouts.
FAILURES_BEFORE_PAUSE = 2
PAUSE_SECONDS = 30


class WorkerFailed(Exception):
    pass


class WorkerStopped(WorkerFailed):
    pass


class Worker:
    """One process. Its pipes are served by a thread, since a stuck process blocks writes as well as reads."""

    def __init__(self, command: list[str]) -> None:
        # LibreOffice points these at its own Python and libraries.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("PYTHON") and name != "LD_LIBRARY_PATH"
        }
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            self._log.close()
            raise WorkerFailed(f"cannot start {command[0]}: {error.strerror}") from error
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        pipes = (self._process.stdin, self._process.stdout)
        threading.Thread(target=self._relay, args=pipes, daemon=True).start()

    def _relay(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        with contextlib.suppress(OSError), replies, requests:
            for request in iter(self._requests.get, b""):
                requests.write(request)
                requests.flush()
                self._replies.put(replies.readline())
        self._replies.put(b"")

    def ask(self, request: object, timeout: float) -> dict[str, Any]:
        self._requests.put(json.dumps(request).encode() + b"\n")
        try:
            return dict(json.loads(self._replies.get(timeout=timeout)))
        except queue.Empty:
            raise WorkerFailed(f"Python gave no answer in {timeout:g} seconds") from None
        except (TypeError, ValueError):
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
            raise WorkerStopped(": ".join(["Python stopped", *last_words])) from None

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._requests.put(b"")
        self._log.close()


class Link:
    def __init__(self, command: list[str], timeout: float) -> None:
        self._command = command
        self._timeout = timeout
        self._worker: Worker | None = None
        self._failures = 0
        self._last_failure = ""
        self._paused_until = 0.0

    def call(self, name: str, arguments: list[Any]) -> dict[str, Any]:
        """Returns {"value": result} or {"error": reason}."""
        if time.monotonic() < self._paused_until:
            return {"error": self._last_failure}
        try:
            try:
                reply = self._ask([name, arguments])
            except WorkerStopped:
                # It may have died between calls, and the functions are pure, so asking again is safe.
                reply = self._ask([name, arguments])
        except WorkerFailed as failure:
            self._failures += 1
            self._last_failure = f"Run msb doctor. {failure}"
            if self._failures >= FAILURES_BEFORE_PAUSE:
                self._paused_until = time.monotonic() + PAUSE_SECONDS
            return {"error": self._last_failure}
        self._failures = 0
        return reply

    def close(self) -> None:
        if self._worker:
            self._worker.stop()
            self._worker = None

    def _ask(self, request: object) -> dict[str, Any]:
        self._worker = self._worker or Worker(self._command)
        try:
            return self._worker.ask(request, self._timeout)
        except WorkerFailed:
            # A late answer from this process would be taken for the next cell's.
            self.close()
            raise
