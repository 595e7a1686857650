"""A pool file that the release reads has the same fingerprints and places keys the same today."""

import json
import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from support import Check, Version, require, require_same, scratch

KEYS = "".join(
    f"{prefix}{number}\n"
    for prefix in ("user:", "session:", "session:long:", "{tag}", "ключ/")
    for number in range(200)
) + "".join(f"a{{{length}}}{'x' * length}\n" for length in range(200))

LIST = "a.invalid:11211 3\nb.invalid:11212 1\nc.invalid:11211 2\nd.invalid:7 5\n"
EQUAL = "a.invalid:11211\nb.invalid:11212\nc.invalid:11211\nd.invalid:7\n"
ZONED = """\
a.invalid:11211 1 zone=x
b.invalid:11212 1 zone=x name=second
c.invalid:11211 1 zone=y  # a comment
d.invalid:7 1
"""

ROUTING = """\
#: namespace = app:
#: namespace-hashed = yes
#: replicas = 3
#: write-quorum = 2
"""

# Nothing opens the files that these name until a client connects.
SETTINGS = """\
#: servers = 4
#: reload-interval = 2m
#: timeout = 250ms
#: transport = meta
#: max-connections = 4
#: idle-timeout = off
#: failure-limit = 2
#: retry-min = 1s
#: retry-max = 1h
#: max-value-size = 2MiB
#: hot-keys = 8
#: failover = next
#: failover-ttl = 30s
#: hint-memory = 64KiB
#: tls = yes
#: tls-ca-file = ca.pem
#: tls-cert-file = client.pem
#: tls-key-file = client.key
#: tls-server-name = cache.invalid
#: x-owner = anyone
"""

# What the pools below refer to.
SIDE_FILES = {
    "other.conf": "#: dialect = twemproxy\n" + LIST,
    "routed.conf": "#: route = session:long: other.conf\n#: algorithm = rendezvous\n" + EQUAL,
}

POOLS = {
    "every setting": SETTINGS + LIST,
    "SASL": "#: sasl-file = secret\n#: transport = libmemcached\n" + LIST,
    "every form of address": "a.invalid\nb.invalid:7:2\n[::1]:9\t3\n/no/such.sock 1\n",
    "a byte order mark and CRLF": "\ufeff" + LIST.replace("\n", "\r\n"),
    "no final line end": LIST.rstrip(),
    "a namespace that is not hashed": "#: namespace = app:\n" + LIST,
    "dalli's namespace": "#: dialect = dalli\n#: namespace = app:\n" + LIST,
    "routes": "#: namespace = app:\n#: route = session: routed.conf\n" + LIST,
    "step 1 of a handoff": "#: handoff-to = other.conf\n" + EQUAL,
    "step 2 of a handoff": "#: handoff-from = routed.conf\n" + LIST,
    "a table size": "#: algorithm = maglev\n#: table-size = 1009\n" + LIST,
    "a hash tag without a ring": "#: algorithm = rendezvous\n#: hash-tag = {}\n" + LIST,
    **{
        f"modulo by {name}": f"#: algorithm = modulo\n#: hash = {name}\n" + EQUAL
        for name in ("md5", "fnv1a_64", "one_at_a_time")
    },
}

# The release's own pool files. Where a .tsv lies beside one, its keys are tried too.
RELEASE_FILES = (
    "tests/vectors/*/*.servers",
    "tests/algorithms/vectors/*.conf",
    "tests/fuzz/pool.seeds/*",
    "ketama.conf.example",
)


def fingerprints(version: Version, pool: Path) -> str:
    """Those of the pool, of each file that it names, and of all of them together."""
    report = json.loads(version.ketama("check", "--json", pool))
    together = json.loads(version.ketama("handoff", "status", "--json", "-c", pool))
    pools = [report, *report.get("other_pools", []), together]
    return "\n".join(f"{each.get('file')} {each.get('fingerprint')}" for each in pools)


def check_file(release: Version, today: Version, pool: Path) -> None:
    keys = KEYS
    if (answers := pool.with_suffix(".tsv")).exists():
        lines = answers.read_text("utf-8", "surrogateescape").split("\n")
        keys += "\n".join(line.partition("\t")[0] for line in lines)
    for flags in [], ["--replicas", "3"]:
        command = ["locate", *flags, "-c", str(pool)]
        before, now = (version.ketama(*command, stdin=keys) for version in (release, today))
        require(before.count("\n") >= KEYS.count("\n"), "the release does not place every key")
        require_same(" ".join(command), before, now)
    require_same("a fingerprint", fingerprints(release, pool), fingerprints(today, pool))


def check_text(release: Version, today: Version, text: str) -> None:
    with scratch(SIDE_FILES | {"ketama.conf": text}) as folder:
        check_file(release, today, folder / "ketama.conf")


def odd_pool(dialect: str) -> str:
    """Slips, and lines that resemble other spellings. Each must go on meaning what it says."""
    chance = random.Random(dialect)
    pieces = "\" ' , ; : = # @ / ? _ - A b 2 tcp:// unix: weight= name= password= «".split()

    def odd() -> str:
        return "".join(chance.choices(pieces, k=chance.randint(1, 4)))

    lines = [f"#: dialect = {dialect}", f"#: namespace = N{odd()}", "#: namespace-hashed = yes"]
    lines += ["Servers", "unix:11211", "tcp:1:2", "user:12#3@a.invalid"]
    for number in range(20):
        lines += [
            f"/{number}{odd()} {chance.randint(1, 3)} zone={odd()}",
            f"Host_{number}:7 name={number}{odd()} #{odd()}",
            f"Host_{number}#{odd()}",
            f"# {chance.choice(['dialect', 'Pin', 'replicas'])}{odd()}",
            f"#: x-{odd()}",
        ]
    return "\n".join(lines) + "\n"


def variations(source: Path) -> Iterator[tuple[str, str]]:
    """Each dialect and algorithm that the release has vectors for, with what the vectors lack."""
    for dialect in sorted({path.parent.name for path in source.glob(RELEASE_FILES[0])}):
        yield f"{dialect} with a pin", f"#: dialect = {dialect}\n#: pin = 6/3\n{LIST}"
        yield f"{dialect} with zones", f"#: dialect = {dialect}\n{ROUTING}{ZONED}"
        yield f"{dialect} with odd lines", odd_pool(dialect)
    for name in sorted({path.stem.rpartition("-")[0] for path in source.glob(RELEASE_FILES[1])}):
        yield f"{name} with zones", f"#: algorithm = {name}\n{ROUTING}{ZONED}"


def checks(release: Version, today: Version) -> Iterator[Check]:
    source = release.folder / "source"
    for pattern in RELEASE_FILES:
        pools = sorted(source.glob(pattern))
        if not pools:
            yield pattern, partial(require, False, "the release has no such file")
        for pool in pools:
            yield str(pool.relative_to(source)), partial(check_file, release, today, pool)
    for title, text in [*POOLS.items(), *variations(source)]:
        yield title, partial(check_text, release, today, text)
