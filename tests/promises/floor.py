"""Today's tool heeds the ketama:floor item that the release's client leaves on a server."""

import json
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from programs import FEED
from support import TIMEOUT_SECONDS, Check, Server, Version, address, require, run
from support import scratch, server_lines, servers

POOL = """\
#: replicas = 2
#: hint-memory = 1KiB
#: timeout = 2s
#: failure-limit = 1
#: retry-min = 500ms
#: retry-max = 500ms
"""
# Far more than the hints have room for.
KEYS = [f"user:{number}" for number in range(300)]


def overflow_hints(ask: Callable[[str], None], absent: Server) -> None:
    """Leaves `absent` with old values of KEYS, then a floor, then the key `fresh`."""
    for key in KEYS:
        ask(f"set {key} old")
    absent.process.send_signal(signal.SIGSTOP)
    os.waitpid(absent.process.pid, os.WUNTRACED)
    for key in KEYS:
        ask(f"set {key} new")
    absent.process.send_signal(signal.SIGCONT)
    give_up = time.monotonic() + TIMEOUT_SECONDS
    for key in "ketama:floor", "fresh":
        while not absent.holds(key):
            require(time.monotonic() < give_up, f"the release's client does not store {key}")
            ask("set fresh new" if key == "fresh" else "set trigger new")
            time.sleep(0.01)


def run_release_client(release: Version, folder: Path, absent: Server) -> None:
    with subprocess.Popen(
        [release.compile(FEED, folder), "ketama.conf"],
        cwd=folder,
        env=release.environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as client:

        def ask(request: str) -> None:
            assert client.stdin and client.stdout
            print(request, file=client.stdin, flush=True)
            require(client.stdout.readline() == "0\n", f"the release's client fails to {request}")

        overflow_hints(ask, absent)


def check_floor(release: Version, today: Version) -> None:
    files = {"ketama.conf": POOL + server_lines(0, 1), "new.conf": POOL + server_lines(1, 2)}
    with scratch(files) as folder, servers(3) as (absent, present, _):
        run_release_client(release, folder, absent)
        stale = [key for key in KEYS if absent.holds(key)]
        require(len(stale) > len(KEYS) / 2, f"{address(0)} has too few old values to tell")

        start = ["ketama", "handoff", "start", "new.conf"]
        run(start, folder, environment=today.environment, status=1)
        report = json.loads(today.ketama("sweep", "--apply", "--json", folder=folder))
        left = [key for key in stale if absent.holds(key)]
        require(not left, f"sweep leaves {len(left)} values that are older than the floor")
        require(report.get("distrusted", 0) >= len(stale), f"sweep counts too few: {report}")
        require(absent.holds("fresh"), "sweep deletes a value that is newer than the floor")
        require(all(map(present.holds, KEYS)), "sweep deletes from a server that has no floor")
        today.output(start, folder)


def checks(release: Version, today: Version) -> Iterator[Check]:
    yield "sweep and handoff start", partial(check_floor, release, today)
