"""What the parts share: installed versions, scratch folders, servers and comparisons."""

import difflib
import os
import shlex
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

HERE = Path(__file__).resolve().parent
# Only something that hangs takes this long.
TIMEOUT_SECONDS = 120

# Each run has an address of its own, above those that tests/support/server.c takes.
PID = os.getpid()
HOST = f"127.{192 + (PID >> 16) % 63}.{PID >> 8 & 255}.{PID & 255}"
FIRST_PORT = 23000

# A title, and a function that raises Broken or passes.
Check = tuple[str, Callable[[], object]]
Command = Sequence[str | Path]


class Broken(Exception):
    """A promise is broken, or the check of it could not be made."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Broken(otherwise)


def require_none(problems: Sequence[str]) -> None:
    require(not problems, "\n".join(problems))


def require_same(what: str, before: str, now: str) -> None:
    if before != now:
        lines = difflib.unified_diff(
            before.split("\n"), now.split("\n"), "the release", "today", lineterm="", n=1
        )
        raise Broken("\n".join([f"{what} differs:", *islice(lines, 16)]))


def run(
    command: Command,
    folder: Path | None = None,
    stdin: str = "",
    environment: dict[str, str] | None = None,
    status: int | None = 0,
) -> subprocess.CompletedProcess[str]:
    """Requires the exit status, unless that is None."""
    shown = shlex.join(map(str, command))
    try:
        result = subprocess.run(
            command,
            cwd=folder,
            input=stdin,
            env=environment,
            capture_output=True,
            encoding="utf-8",
            errors="surrogateescape",
            timeout=TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise Broken(f"this hangs: {shown}") from None
    require(
        status in (None, result.returncode),
        f"exit status {result.returncode}, not {status}: {shown}\n"
        f"{result.stdout[-3000:]}{result.stderr[-3000:]}",
    )
    return result


@dataclass(frozen=True)
class Version:
    """A folder with bin, include and lib. That of a release also has its source."""

    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def environment(self) -> dict[str, str]:
        """Finds this version's tool and libraries, whichever a program was linked to."""
        kept = {name: value for name, value in os.environ.items() if not name.startswith("KETAMA_")}
        return kept | {
            "KETAMA_HINT_DIR": f"{self.folder}/hints",
            "PATH": f"{self.folder}/bin:{os.environ['PATH']}",
            "LD_LIBRARY_PATH": f"{self.folder}/lib",
            "LD_BIND_NOW": "1",
            "LC_ALL": "C",
        }

    def output(self, command: Command, folder: Path | None = None, stdin: str = "") -> str:
        return run(command, folder, stdin, self.environment).stdout

    def ketama(self, *arguments: str | Path, folder: Path | None = None, stdin: str = "") -> str:
        return self.output([self.folder / "bin/ketama", *arguments], folder, stdin)

    def compile(self, source: Path, folder: Path) -> Path:
        """Builds a program in `folder`, with this version's headers and libraries."""
        program = folder / source.name.replace(".", "-")
        compiler = "c++" if source.suffix == ".cpp" else "cc"
        # Warnings are errors because C only warns of a call whose prototype has changed.
        strict = ["-Werror", "-Wno-deprecated-declarations"]
        folders = [f"-I{self.folder}/include", f"-L{self.folder}/lib"]
        libraries = ["-Wl,--as-needed", "-lketama-client", "-lketama"]
        memcached = run(["pkg-config", "--cflags", "--libs", "libmemcached"]).stdout.split()
        command: Command = [compiler, *strict, *folders, source, "-o", program]
        self.output([*command, *libraries, *memcached])
        return program


@contextmanager
def scratch(files: dict[str, str] | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ketama-promises-") as name:
        for file, text in (files or {}).items():
            Path(name, file).write_text(text, encoding="utf-8")
        yield Path(name)


def address(index: int) -> str:
    """Where servers() puts the server with this index."""
    return f"{HOST}:{FIRST_PORT + index}"


def server_lines(*indexes: int) -> str:
    """The names keep placement the same from run to run, though the addresses differ."""
    return "".join(f"{address(index)} 1 name=s{index}\n" for index in indexes)


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    port: int

    def ask(self, request: str) -> str:
        """The first line of the reply."""
        with socket.create_connection((HOST, self.port), TIMEOUT_SECONDS) as connection:
            connection.sendall(f"{request}\r\n".encode())
            with connection.makefile() as reply:
                return reply.readline().strip()

    def holds(self, key: str) -> bool:
        """Asks without making the item count as read."""
        return self.ask(f"me {key}").startswith("ME ")

    def wait_until_listening(self) -> None:
        give_up = time.monotonic() + TIMEOUT_SECONDS
        while self.process.poll() is None and time.monotonic() < give_up:
            try:
                self.ask("version")
                return
            except ConnectionError:
                time.sleep(0.005)
        raise Broken(f"memcached did not start on {HOST}:{self.port}")


@contextmanager
def servers(count: int) -> Iterator[list[Server]]:
    """Empty servers, at the same addresses each time."""
    environment = os.environ | {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}
    with ExitStack() as stack:
        started = []
        for port in range(FIRST_PORT, FIRST_PORT + count):
            command = f"memcached -u root -l {HOST} -p {port} -U 0 -t 1 -m 64".split()
            process = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(process.kill)
            started.append(Server(process, port))
        for server in started:
            server.wait_until_listening()
        yield started
