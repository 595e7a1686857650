"""Makes seeded pools and keys, and records where a real client places them.

Each case is CASE.servers and CASE.tsv, as tests/vectors/README.md describes. Only nutcracker needs
servers. The other clients are asked for their choice, so they resolve and connect to nothing.
"""

import argparse
import contextlib
import dataclasses
import importlib.metadata
import itertools
import json
import pathlib
import random
import socket
import subprocess
import time
import zlib

HERE = pathlib.Path(__file__).parent
KEY_LIMIT = 250


@dataclasses.dataclass
class Server:
    host: str
    port: int | None = None  # of a host, None leaves the default to the client
    weight: int = 1
    name: str = ""

    @property
    def is_socket(self):
        return self.host.startswith("/")

    @property
    def bracketed(self):
        return f"[{self.host}]" if ":" in self.host else self.host

    @property
    def spelling(self):
        return f"{self.bracketed}:{self.port}" if self.port else self.bracketed

    @property
    def address(self):
        return self.host if self.is_socket else f"{self.bracketed}:{self.port or 11211}"


@dataclasses.dataclass
class Case:
    name: str
    servers: list
    keys: list
    directives: dict


def plain_key(rng):
    return b"%s:%x" % (
        rng.choice([b"user", b":1:views.page", b"s"]),
        rng.getrandbits(rng.randint(8, 64)),
    )


def odd_key(rng):
    """Of any length, with Python's quotes, a hash tag's braces, and UTF-8 of every width."""
    alphabet = rng.choice(["abc019", "a'b", "a'\"\\", "ab{}", "aéÿ", "aßĀ本😀"])
    text = "".join(rng.choices(alphabet, k=rng.choice([1, 2, 3, 4, 5, 9, 30, KEY_LIMIT])))
    return text.encode()[:KEY_LIMIT].decode(errors="ignore").encode()


def raw_key(rng):
    return bytes(rng.choices(range(0x21, 0x100), k=rng.choice([1, 2, 7, 20, KEY_LIMIT])))


def keys_with_a_zero_hash():
    """Their CRC-32 has nothing in the 15 bits that some clients keep."""
    keys = (b"zero:%d" % number for number in itertools.count())
    return list(itertools.islice((key for key in keys if zlib.crc32(key) >> 16 & 0x7FFF == 0), 2))


def make_up_servers(rng, count, host, ports=(11211, 11212, 80, 21211)):
    hosts = [host.format(rng.randrange(250), number + 1) for number in range(count)]
    servers = [Server(host, None if host[0] == "/" else rng.choice(ports)) for host in hosts]
    return rng.sample(servers, count)


def weigh(rng, servers, least, most):
    for server in servers:
        server.weight = rng.randint(least, most)
    servers[-1].weight = most
    return servers


def made_up_cases(rng, client):
    """Yields a name, the servers and a maker of keys, for each kind of pool that a client takes."""

    def some(host="127.0.{}.{}", **more):
        return make_up_servers(rng, rng.randint(3, 9), host, **more)

    yield "single", some()[:1], plain_key
    yield "pair", some()[:2], plain_key
    yield "default-port", some(ports=[11211]), plain_key
    yield "other-ports", some(), plain_key
    yield "ipv6", some("::ffff:127.0.{}.{}")[:3] + [
        Server("::1", 11211),
        Server("::1", 7),
    ], plain_key
    yield "sockets", some("/run/mc{}/{}.sock") + some()[:2], plain_key
    yield "large", make_up_servers(rng, rng.randint(50, 80), "127.0.{}.{}"), plain_key
    yield "key-shapes", some(), odd_key
    yield "raw-bytes", some(), raw_key
    if not client.resolves:
        yield "hostnames", some("Cache-{}-{}.eu.invalid", ports=[None, 11211, 9]), plain_key
    for name, hosts in client.collisions.items():
        yield name, [Server(host) for host in hosts] + some()[:1], plain_key
    if client.heaviest > 1:
        yield "weighted", weigh(rng, some(), 1, 5), plain_key
        yield "heavy-weights", weigh(rng, some(), client.heaviest // 4, client.heaviest), plain_key
    if client.takes_zero:
        yield "weight-zero", weigh(rng, some(), 0, 1) + [Server("127.1.0.1", 1, 0)], plain_key
    if client.takes_repeats:
        servers = weigh(rng, some(), 1, 3)
        yield "repeated", servers + [dataclasses.replace(servers[0], name="again")], plain_key


def ask_program(command, questions):
    done = subprocess.run(
        command, input=json.dumps(questions).encode(), stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


class Client:
    """answer() gives, for each case, the server of each key."""

    resolves = False
    takes_zero = False
    takes_repeats = True  # of one address
    heaviest = 20000  # a few of these outnumber the values of a 15-bit hash
    collisions = {}
    variants = {"": {}}  # directives, by what they put before a case's name

    def __init__(self, options):
        self.options = options

    def cases(self, rng):
        zero_keys = keys_with_a_zero_hash()
        for prefix, directives in self.variants.items():
            for name, servers, make_key in made_up_cases(rng, self):
                if not prefix or name in ("key-shapes", "raw-bytes", "weighted", "heavy-weights"):
                    keys = [make_key(rng) for _ in range(self.options.keys - len(zero_keys))]
                    yield Case(prefix + name, servers, keys + zero_keys, directives)


class Pymemcache(Client):
    heaviest = 1
    takes_repeats = False
    # It hashes only the low byte of a character, so these two always score alike.
    collisions = {"collision": ["/run/ā", "/run/ȁ"], "collision-reversed": ["/run/ȁ", "/run/ā"]}

    def as_given(self, key):
        try:
            return key.decode()
        except UnicodeDecodeError:
            return key

    def answer(self, cases):
        from pymemcache import HashClient

        for case in cases:
            client = HashClient(
                [server.spelling for server in case.servers], allow_unicode_keys=True
            )
            listed = dict(zip(client.clients.values(), case.servers))
            yield [listed[client._get_client(self.as_given(key))] for key in case.keys]


class PymemcacheBytes(Pymemcache):
    def as_given(self, key):
        return key


class PythonMemcached(Client):
    takes_zero = True
    OLD_HASH = {"hash": "crc32a"}

    @property
    def variants(self):
        """From 1.60 it leaves a hash of 0 alone, and the manual says to set the hash."""
        version = importlib.metadata.version("python-memcached")
        is_new = [int(part) for part in version.split(".")[:2]] >= [1, 60]
        return {"": {"hash": "crc32"} if is_new else {}, "old-hash-": self.OLD_HASH}

    def answer(self, cases):
        import memcache

        for case in cases:
            memcache.serverHashFunction = memcache.cmemcache_hash
            if case.directives == self.OLD_HASH:
                memcache.useOldServerHashFunction()
            client = memcache.Client(
                [(self.spell(server), server.weight) for server in case.servers]
            )
            for host in client.servers:
                host.connect = lambda: True  # else it tries the server that it chose
            listed = dict(zip(client.servers, case.servers))
            yield [listed[client._get_server(key)[0]] for key in case.keys]

    @staticmethod
    def spell(server):
        return (
            "unix:" if server.is_socket else "inet6:" if ":" in server.host else ""
        ) + server.spelling


class PhpStandard(Client):
    strategy = "standard"
    variants = {"": {}, "fnv-": {"hash": "fnv1a_32"}}

    def answer(self, cases):
        questions = [
            {
                "strategy": self.strategy,
                "function": "fnv" if case.directives else "crc32",
                "servers": [[*self.spell(server), server.weight] for server in case.servers],
                "keys": [key.hex() for key in case.keys],
            }
            for case in cases
        ]
        for case, answers in zip(cases, ask_program(["php", HERE / "choose.php"], questions)):
            listed = {"%s:%d" % self.spell(server): server for server in case.servers}
            yield [listed[answer] for answer in answers]

    @staticmethod
    def spell(server):
        return (
            ("unix://" + server.host, 0)
            if server.is_socket
            else (server.bracketed, server.port or 11211)
        )


class PhpConsistent(PhpStandard):
    strategy = "consistent"
    heaviest = 40
    takes_repeats = False
    # These have one CRC-32, and so all their points are shared.
    collisions = {
        "collision": ["plumless.invalid", "buckeroo.invalid"],
        "collision-reversed": ["buckeroo.invalid", "plumless.invalid"],
    }


class Gomemcache(Client):
    resolves = True
    takes_zero = True
    heaviest = 300

    def answer(self, cases):
        lists = [
            [server for server in case.servers for _ in range(server.weight)] for case in cases
        ]
        questions = [
            {
                "servers": [server.address for server in servers],
                "keys": [key.hex() for key in case.keys],
            }
            for case, servers in zip(cases, lists)
        ]
        for servers, places in zip(lists, ask_program([self.options.program], questions)):
            yield [servers[place] for place in places]


def parse_address(address):
    if address.startswith("/"):
        return Server(address)
    host, port = address.rsplit(":", 1)
    return Server(host.strip("[]"), int(port))


@contextlib.contextmanager
def talking_to(server):
    family = (
        socket.AF_UNIX
        if server.is_socket
        else socket.AF_INET6
        if ":" in server.host
        else socket.AF_INET
    )
    with socket.socket(family) as connection:
        connection.connect(server.host if server.is_socket else (server.host, server.port))
        with connection.makefile("rwb") as stream:
            yield stream


def read_values(stream, keys):
    for key in keys:
        stream.write(b"get %s\r\n" % key)
    stream.flush()
    for key in keys:
        assert stream.readline().startswith(b"VALUE "), key
        yield stream.readline().strip().decode()
        stream.readline()


class Nutcracker(Client):
    """Every server holds every key, with its own address for the value."""

    distribution = "modula"
    HASHES = """one_at_a_time md5 crc16 crc32 crc32a fnv1_64 fnv1a_64 fnv1_32 fnv1a_32 hsieh murmur
        jenkins"""

    def some_servers(self, rng, heaviest, name_lengths):
        addresses = rng.sample(self.options.servers, rng.randint(3, len(self.options.servers)))
        servers = weigh(rng, [parse_address(address) for address in addresses], 1, heaviest)
        for number, server in enumerate(servers):
            if length := rng.choice(name_lengths):
                server.name = rng.choice("aZ_") + str(number).ljust(length - 1, "n")
        return servers

    def shapes(self, rng):
        yield "single", self.some_servers(rng, 3, [0])[:1], {}
        yield "unnamed", self.some_servers(rng, 1, [0]), {}
        yield "named", self.some_servers(rng, 1, [2, 3, 10]), {}
        yield "heavy-weights", self.some_servers(rng, self.heaviest, [0]), {}
        yield "crc32-heavy-weights", self.some_servers(rng, self.heaviest, [0]), {"hash": "crc32"}
        yield "hash-tag", self.some_servers(rng, 5, [0]), {"hash-tag": "{}"}
        for name in self.HASHES.split():
            yield name, self.some_servers(rng, 5, [0, 0, 2, 30]), {"hash": name}
        servers = self.some_servers(rng, 5, [3, 10])
        yield "repeated", servers + [dataclasses.replace(servers[0], name="again")], {}

    def cases(self, rng):
        keys = [rng.choice([plain_key, plain_key, odd_key])(rng) for _ in range(self.options.keys)]
        return [
            Case(name, servers, keys, directives) for name, servers, directives in self.shapes(rng)
        ]

    def configure(self, case):
        return [
            f"{case.name}:",
            f"  listen: {self.door(case).host}",
            f"  distribution: {self.distribution}",
            *([f"  hash: {case.directives['hash']}"] if "hash" in case.directives else []),
            *(
                [f"  hash_tag: '{case.directives['hash-tag']}'"]
                if "hash-tag" in case.directives
                else []
            ),
            "  servers:",
            *(f"   - '{self.spell(server)}'" for server in case.servers),
        ]

    @staticmethod
    def spell(server):
        address = server.host if server.is_socket else f"{server.host}:{server.port}"
        return f"{address}:{server.weight} {server.name}".strip()

    @staticmethod
    def door(case):
        """A socket of nutcracker's in its own folder, by a path that is short wherever that is."""
        return Server(f"/proc/self/cwd/{case.name}.sock")

    def fill(self, keys):
        for address in self.options.servers:
            with talking_to(parse_address(address)) as stream:
                for key in keys:
                    stream.write(
                        b"set %s 0 0 %d noreply\r\n%s\r\n" % (key, len(address), address.encode())
                    )
                assert list(read_values(stream, keys[-1:])) == [address]

    @contextlib.contextmanager
    def running(self, cases):
        pathlib.Path("proxy.yml").write_text(
            "".join(line + "\n" for case in cases for line in self.configure(case))
        )
        statistics = parse_address(self.options.statistics)
        command = [
            "nutcracker",
            "-c",
            "proxy.yml",
            "-o",
            "proxy.log",
            "-a",
            statistics.host,
            "-s",
            str(statistics.port),
        ]
        with subprocess.Popen(command) as proxy:
            try:
                yield proxy
            finally:
                proxy.kill()

    def ask(self, proxy, case):
        while proxy.poll() is None:
            with contextlib.suppress(FileNotFoundError, ConnectionRefusedError), talking_to(
                self.door(case)
            ) as stream:
                return [parse_address(address) for address in read_values(stream, case.keys)]
            time.sleep(0.01)
        raise SystemExit(pathlib.Path("proxy.log").read_text())

    def answer(self, cases):
        self.fill(cases[0].keys)
        with self.running(cases) as proxy:
            return [self.ask(proxy, case) for case in cases]


class NutcrackerRing(Nutcracker):
    """The edges of the twemproxy dialect that its other vectors lack."""

    distribution = "ketama"

    def shapes(self, rng):
        for name, lengths in {
            "long-names": range(268, 273),
            "longest-names": [5, 270, 300],
        }.items():
            yield name, self.some_servers(rng, 5, lengths), {"label": "nutcracker"}


CLIENTS = {
    "pymemcache": Pymemcache,
    "pymemcache-bytes": PymemcacheBytes,
    "python-memcached": PythonMemcached,
    "php-memcache": PhpConsistent,
    "php-memcache-standard": PhpStandard,
    "gomemcache": Gomemcache,
    "twemproxy-modula": Nutcracker,
    "twemproxy": NutcrackerRing,
}


def write(dialect, case, owners):
    lines = [
        f"#: {name} = {value}" for name, value in {"dialect": dialect, **case.directives}.items()
    ]
    for server in case.servers:
        lines.append(
            f"{server.spelling}\t{server.weight}" + (f"\tname={server.name}" if server.name else "")
        )
    pathlib.Path(case.name + ".servers").write_bytes(
        "".join(line + "\n" for line in lines).encode()
    )
    rows = (
        b"%s\t%s\n" % (key, owner.address.encode())
        for key, owner in zip(case.keys, owners, strict=True)
    )
    pathlib.Path(case.name + ".tsv").write_bytes(b"".join(rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dialect", choices=CLIENTS)
    parser.add_argument("--seed", default="1")
    parser.add_argument("--keys", type=int, default=300, help="in each case")
    parser.add_argument("--program", help="for gomemcache: choose.go, built")
    parser.add_argument(
        "--servers", nargs="+", help="for nutcracker: three or more running memcached"
    )
    parser.add_argument("--statistics", help="for nutcracker: a free address")
    options = parser.parse_args()

    client = CLIENTS[options.dialect](options)
    cases = list(client.cases(random.Random(options.dialect + options.seed)))
    for case, owners in zip(cases, client.answer(cases), strict=True):
        write(options.dialect, case, owners)


main()
