"""Programs that a test starts, and waiting for what they do."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import time
from collections import deque

import psutil
import pytest

DEADLINE_S = 240
"""On a loaded machine, the first fault can wait minutes for the locator to be compiled."""
LOOPBACK = "127.0.0.1"

_reservations = deque()


def unavailable(reason):
    """Skips the test, except on CI, where a skip would hide that it never ran."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def require_posix(what):
    if os.name != "posix":
        pytest.skip(f"this system cannot run {what}")


def require(program):
    """The path of `program`, which may be in an sbin folder that a user's PATH leaves out."""
    folders = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/usr/local/sbin"])
    return shutil.which(program, path=folders) or unavailable(f"{program} is not installed")


def wait_until(condition, what="the condition", timeout_s=DEADLINE_S):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    pause_s = 0.02
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s} s for {what}; the last value was {value!r}")
        time.sleep(pause_s)
        pause_s = min(pause_s * 1.5, 0.25)
    return value


def free_port():
    """A loopback port that stays free while its server restarts.

    It is below the range that the kernel gives to clients. A UDP socket on the same number tells
    parallel test processes that it is taken.
    """
    while True:
        port = 15_000 + secrets.randbelow(15_000)
        reservation = socket.socket(type=socket.SOCK_DGRAM)
        try:
            reservation.bind((LOOPBACK, port))
            with socket.socket() as probe:
                probe.bind((LOOPBACK, port))
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        if len(_reservations) > 64:
            _reservations.popleft().close()
        return port


class Server:
    """A program that can be stopped and started again on the same port, with the same data."""

    def __init__(self, folder, command, env=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.command = [str(word) for word in command]
        self.env = env or {}
        self.process = None

    def ready(self):
        raise NotImplementedError

    @property
    def log(self):
        """All that it has printed, in every run."""
        return (self.folder / "output.log").read_text(errors="replace")

    def start(self, wait=True):
        # A developer's own settings would point the program at servers that are not the test's.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("SAGWATCH_", "INFLUXDB_"))}
        with (self.folder / "output.log").open("ab") as output:
            self.process = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=inherited | self.env,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        if wait:
            self.wait_ready()
        return self

    def wait_ready(self):
        try:
            wait_until(lambda: self.process.poll() is not None or self.ready(), "it to answer")
            assert self.process.poll() is None, f"it ended with status {self.process.returncode}"
        except AssertionError as error:
            self.kill()
            raise AssertionError(f"{self.command[0]}: {error}\n{self.log[-4000:]}") from None

    def stop(self):
        """Sends SIGTERM, or on Windows Ctrl-Break, and returns the exit status."""
        self.resume()
        self.process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGTERM))
        try:
            return self.process.wait(DEADLINE_S)
        finally:
            self.kill()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def restart(self):
        self.stop()
        return self.start()

    def processes(self):
        """Its own, and then those that it has started."""
        own = psutil.Process(self.process.pid)
        return [own, *own.children(recursive=True)]

    def pause(self):
        """Freezes it: connections open, and get no answer."""
        psutil.Process(self.process.pid).suspend()

    def resume(self):
        if self.process.poll() is None:
            psutil.Process(self.process.pid).resume()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
