"""A program gives the same output on today's libraries as on the release's.

That goes for the binary that was built against the release, and for its source built again today.
"""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from support import HERE, Check, Version, require, require_none, require_same
from support import run, scratch, server_lines, servers

KEYS = "".join(f"user:{number}\n" for number in range(500))
FEED = HERE / "programs/feed.c"

PLAIN = "a.invalid:11211 600\nb.invalid:11212 300\nc.invalid:11213 1000\n"
ZONED = "a.invalid 2 zone=x\nb.invalid:7 1 zone=x name=b\n[::1]:9 3 zone=y\n/no/such.sock 1\n"
# With these, a busy machine changes no result.
LIVE = "#: timeout = 30s\n#: reload-interval = off\n" + server_lines(0, 1, 2)


def output_of(program: Path, libraries: Version, pool: str) -> str:
    with scratch({"ketama.conf": pool}) as folder, servers(3 if LIVE in pool else 0):
        # Otherwise a run path or an installed copy could stand in for the libraries under test.
        loaded = re.findall(r"libketama\S* => (\S+)", libraries.output(["ldd", program]))
        require(
            {Path(path).parent for path in loaded} == {libraries.folder / "lib"},
            f"it loads {loaded}, not the libraries in {libraries.folder}",
        )
        return libraries.output([program, "ketama.conf"], folder, KEYS)


def check_program(release: Version, today: Version, source: Path, pools: list[str]) -> None:
    with scratch() as old_folder, scratch() as new_folder:
        binary = release.compile(source, old_folder)
        expected = [output_of(binary, release, pool) for pool in pools]
        require(all(expected), "it prints nothing")
        for pool, before in zip(pools, expected):
            require_same("the old binary's output", before, output_of(binary, today, pool))
        rebuilt = today.compile(source, new_folder)
        for pool, before in zip(pools, expected):
            require_same("the rebuilt program's output", before, output_of(rebuilt, today, pool))


def metrics_of(feed: Path, libraries: Version) -> set[str]:
    """Each metric's type, and each series without its value."""
    with scratch({"ketama.conf": "#: replicas = 2\n" + LIVE}) as folder, servers(3):
        requests = "set hot value\n" + "get hot\n" * 5000 + "metrics\n"
        lines = libraries.output([feed, "ketama.conf"], folder, requests).splitlines()
    types = {line for line in lines if line.startswith("# TYPE ")}
    return types | {line.rpartition(" ")[0] for line in lines if line.startswith("ketama_")}


def check_metrics(release: Version, today: Version) -> None:
    with scratch() as folder:
        feed = release.compile(FEED, folder)
        before, now = metrics_of(feed, release), metrics_of(feed, today)
    require(before, "the release gives no metrics")
    require_none([f"this is gone: {line}" for line in sorted(before - now)])


def check_refusal(release: Version, today: Version) -> None:
    """A program that calls a later function must not get as far as main() on this release."""
    source = HERE.parent / "package/version.c"
    with scratch() as folder:
        program = today.compile(source, folder)
        require(today.output([program]), "it prints nothing")
        lazily = release.environment | {"LD_BIND_NOW": ""}
        result = run([program], environment=lazily, status=1)
    require("version `KETAMA_1.1' not found" in result.stderr, f"the loader says {result.stderr}")


def checks(release: Version, today: Version) -> Iterator[Check]:
    examples = release.folder / "source"
    clients = ["", "#: transport = meta\n", "#: replicas = 2\n#: namespace = app:\n"]
    for source, pools in {
        examples / "tests/package/original.c": [PLAIN],
        examples / "tests/package/route.c": [PLAIN, ZONED],
        examples / "tests/package/route.cpp": [PLAIN],
        examples / "tests/package/attach.c": [PLAIN],
        examples / "docs/examples/hello.c": [LIVE],
        HERE / "programs/continuum.c": [PLAIN],
        HERE / "programs/pool.c": [PLAIN, ZONED],
        HERE / "programs/client.c": [directives + LIVE for directives in clients],
        HERE / "programs/handle.c": [LIVE],
    }.items():
        yield source.name, partial(check_program, release, today, source, pools)
    yield "the metrics", partial(check_metrics, release, today)
    if not (release.folder / "include/ketama/version.h").exists():
        yield "a program that needs 1.1", partial(check_refusal, release, today)
