"""Writes each CASE.tsv from its CASE.conf: a key, then its first servers as indexes in file order.

This is a second implementation, plain and slow, that shares only XXH3 with the library. The vectors
are frozen: a new case may be added, but an old one never changes.
"""

import ctypes
import hashlib
import itertools
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

KEYS, LISTED = 150, 4
WORD, LONG = 2**32, 2**64

xxhash = ctypes.CDLL("libxxhash.so.0")
xxhash.XXH3_64bits.argtypes = [ctypes.c_char_p, ctypes.c_size_t]
xxhash.XXH3_64bits.restype = ctypes.c_uint64


@dataclass
class Server:
    identity: bytes
    weight: float
    zone: str


Settings = dict[str, str]
Order = Callable[[bytes], list[int]]


def xxh3(data: bytes) -> int:
    return int(xxhash.XXH3_64bits(data, len(data)))


def mix(bits: int) -> int:
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % LONG
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % LONG
    return bits ^ bits >> 31


def splitmix(seed: int, count: int) -> list[int]:
    return [mix((seed + i * 0x9E3779B97F4A7C15) % LONG) for i in range(1, count + 1)]


def single(number: float) -> float:
    return float(struct.unpack("f", struct.pack("f", number))[0])


def exponential(bits: int) -> float:
    m, halvings = (bits >> 8 | 1) / 2**24, 0
    while m < single(0.5**0.5):
        m, halvings = 2 * m, halvings + 1
    s = single(single(m - 1) / single(m + 1))
    square = single(s * s)
    series = single(single(square * single(2 / 5)) + single(2 / 3))
    series = single(single(square * series) + 2)
    return single(single(halvings * single(0.6931472)) - single(s * series))


def rendezvous(servers: list[Server], _: Settings) -> Order:
    def score(key: int, server: Server) -> tuple[float, bytes]:
        high, low = divmod(key ^ xxh3(server.identity), WORD)
        bits = low * 0x9E3779B1 % WORD
        bits = ((bits ^ bits >> 16) + high) * 0x85EBCA6B % WORD
        bits = (bits ^ bits >> 15) * 0xC2B2AE35 % WORD
        return single(exponential(bits) * single(1 / single(server.weight))), server.identity

    runners = [i for i, server in enumerate(servers) if server.weight > 0]
    return lambda key: sorted(runners, key=lambda i: score(xxh3(key), servers[i]))


def jumps(key: int, count: int) -> Iterator[int]:
    place = 0
    while place < count:
        yield place
        key = (key * 2862933555777941757 + 1) % LONG
        place = int((place + 1) * (2**31 / ((key >> 33) + 1)))


def jump(servers: list[Server], _: Settings) -> Order:
    def order(key: bytes) -> list[int]:
        records = set(jumps(xxh3(key), len(servers)))
        record, ranks = 0, []
        for place, bits in enumerate(splitmix(xxh3(key), len(servers))):
            ticks = int(exponential(bits >> 32) * 2**44)
            if place in records:
                record, ticks = record - ticks // max(place, 1), 0
            ranks.append(record + ticks)
        return sorted(range(len(servers)), key=ranks.__getitem__)

    return order


def maglev(servers: list[Server], settings: Settings) -> Order:
    size = int(settings.get("table-size", 65537))
    total = sum(server.weight for server in servers)
    turns = sorted(
        ((turn + 0.5) / server.weight, server.identity, i)
        for i, server in enumerate(servers)
        for turn in range(int((size + len(servers)) * server.weight / total) + 2)
    )
    seeds = [xxh3(server.identity) for server in servers]
    wishes = [itertools.count(seed % size, mix(seed) % (size - 1) + 1) for seed in seeds]
    filled: dict[int, int] = {}
    for *_, i in turns[:size]:
        filled[next(wish % size for wish in wishes[i] if wish % size not in filled)] = i
    table = [filled[slot] for slot in range(size)]

    def order(key: bytes) -> list[int]:
        own, other = (half * size // WORD for half in divmod(xxh3(key), WORD))
        return list(dict.fromkeys([table[own], *table[other:], *table[:other]]))

    return order


def multi_probe(servers: list[Server], _: Settings) -> Order:
    def distance(key: bytes, server: Server) -> tuple[int, bytes]:
        point = xxh3(server.identity) >> 32
        probes = splitmix(xxh3(key), 21)
        return min((point - (probe >> 32)) % WORD for probe in probes), server.identity

    return lambda key: sorted(range(len(servers)), key=lambda i: distance(key, servers[i]))


def one_at_a_time(key: bytes) -> int:
    value = 0
    for (byte,) in struct.iter_unpack("b", key):
        value = (value + byte) * 1025 % WORD
        value ^= value >> 6
    value = value * 9 % WORD
    return int((value ^ value >> 11) * 32769 % WORD)


def modulo(servers: list[Server], settings: Settings) -> Order:
    def order(key: bytes) -> list[int]:
        value = one_at_a_time(key)
        if settings.get("hash") == "md5":
            value = int.from_bytes(hashlib.md5(key).digest()[:4], "little")
        left = list(range(len(servers)))
        first = [left.pop(value % len(left)) for _ in range(2)]
        return first + sorted(left, key=splitmix(value, len(servers)).__getitem__)

    return order


ALGORITHMS: dict[str, Callable[[list[Server], Settings], Order]] = {
    "rendezvous": rendezvous,
    "jump": jump,
    "maglev": maglev,
    "multi-probe": multi_probe,
    "modulo": modulo,
}


def read_pool(path: Path) -> tuple[list[Server], Settings]:
    servers, settings = [], {}
    for words in map(str.split, path.read_text(encoding="utf-8").splitlines()):
        if words[0] == "#:":
            settings[words[1]] = words[3]
            continue
        fields = dict(word.split("=") for word in words[2:])
        complete = ":" in words[0] or words[0].startswith("/")
        identity = fields.get("name", words[0] if complete else words[0] + ":11211")
        servers.append(Server(identity.encode(), float(words[1]), fields.get("zone", "")))
    return servers, settings


def spread(order: list[int], servers: list[Server]) -> list[int]:
    firsts: dict[str, int] = {}
    for i in order:
        firsts.setdefault(servers[i].zone, i)
    return list(dict.fromkeys([*firsts.values(), *order]))


def make_key(number: int) -> str:
    """Short ones, some that are not ASCII, and each range of lengths that XXH3 treats apart."""
    if number % 15 == 14:
        return f"{number}:".ljust((17, 33, 128, 129, 250)[number // 15 % 5], "x")
    return (f"{number}", f"user:{number}", f"clé:{number}:鍵")[number % 3]


def main() -> None:
    for path in sorted(Path(__file__).parent.glob("*.conf")):
        servers, settings = read_pool(path)
        order = ALGORITHMS[settings["algorithm"]](servers, settings)
        with path.with_suffix(".tsv").open("w", encoding="utf-8") as out:
            for key in map(make_key, range(KEYS)):
                listed = spread(order(key.encode()), servers)[:LISTED]
                print(key, " ".join(map(str, listed)), sep="\t", file=out)


if __name__ == "__main__":
    main()
