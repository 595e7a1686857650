"""Shares the machine safely: addresses that are ours alone, and processes that never outlive us."""

import ctypes
import os
import re
import signal
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from page import Failure

ADDRESS = re.compile(r"\b(127\.\d+\.\d+\.\d+):(\d+)")
# Only something that hangs takes this long.
TIMEOUT_SECONDS = 120
PR_SET_CHILD_SUBREAPER = 36


def wait_until(done: Callable[[], object], what: str, seconds: int = TIMEOUT_SECONDS) -> None:
    give_up = time.monotonic() + seconds
    while not done():
        if time.monotonic() > give_up:
            raise Failure(f"waited {seconds} seconds for {what}")
        time.sleep(0.02)


def binds(listener: socket.socket, address: str | tuple[str, int]) -> bool:
    try:
        listener.bind(address)
    except OSError:
        return False
    return True


def require_free(host: str, port: int) -> None:
    """Binds and does not connect, so that a stranger's server gets no request."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if not binds(probe, (host, port)):
            raise Failure(f"{host}:{port} is in use; stop the program that listens there")


@contextmanager
def addresses_of(text: str) -> Iterator[None]:
    """Waits for any other run that uses the same /24, and then requires the addresses to be free.

    The lock is an abstract socket: every user shares it, and it ends with its process.
    """
    found = {(host, int(port)) for host, port in ADDRESS.findall(text) if host != "127.0.0.1"}
    with ExitStack() as locks:
        for network in sorted({host.rpartition(".")[0] for host, _ in found}):
            lock = locks.enter_context(socket.socket(socket.AF_UNIX))
            name = f"\0ketama-guides-{network}"
            wait_until(lambda: binds(lock, name), f"another run to leave {network}.x", 900)
        for host, port in sorted(found):
            require_free(host, port)
        yield


def status_of(pid: int) -> tuple[str, int]:
    """Its state, as ps shows it, and its parent. A process that is gone counts as a zombie."""
    with suppress(OSError):
        state, parent, *_ = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return state.decode(), int(parent)
    return "Z", 0


def is_running(pid: int) -> bool:
    return status_of(pid)[0] != "Z"


def is_listening(pid: int) -> bool:
    """Whether this very process has a listening TCP socket."""
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    listening = {f"socket:[{row[9]}]" for row in rows if row[3] == "0A"}
    with suppress(OSError):
        return any(os.readlink(each) in listening for each in Path(f"/proc/{pid}/fd").iterdir())
    return False


def wait_for_server(pid: int) -> None:
    """A server may open several ports, so it is ready only once it has gone to sleep as well."""
    wait_until(
        lambda: not is_running(pid) or (is_listening(pid) and status_of(pid)[0] == "S"),
        "the server to listen",
    )
    if not is_running(pid):
        raise Failure("the server did not start")


def children() -> list[int]:
    pids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
    return [pid for pid in pids if status_of(pid)[1] == os.getpid()]


@contextmanager
def no_survivors() -> Iterator[None]:
    """Adopts orphans and daemons, so that killing our children until none is left ends all."""
    if ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) != 0:
        raise Failure("cannot adopt the processes that a guide leaves behind")
    try:
        yield
    finally:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        while left := children():
            for pid in left:
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
