"""One side of stand_in.c. For each line `WORK CALLS` that a connection sends, it makes that many
calls, and answers with the number of value bytes that they gave.

Usage: stand_in.py HOST:PORT SERVERS
"""

import socket
import sys
from collections.abc import Callable

import pylibmc

KEYS = [f"user:{number}:profile" for number in range(1, 1001)]
BATCHES = [KEYS[first : first + 100] for first in range(0, len(KEYS), 100)]
VALUE = b"v" * 100

cache = pylibmc.Client(
    sys.argv[2].split(","), behaviors={"ketama_weighted": True, "tcp_nodelay": True}
)
works: dict[str, Callable[[int], int]] = {
    "set": lambda call: cache.set(KEYS[call % len(KEYS)], VALUE) * len(VALUE),
    "get": lambda call: len(cache.get(KEYS[call % len(KEYS)], b"")),
    "batch": lambda call: len(b"".join(cache.get_multi(BATCHES[call % len(BATCHES)]).values())),
}

host, port = sys.argv[1].split(":")
listener = socket.create_server((host, int(port)))
while True:
    with listener.accept()[0] as connection, connection.makefile() as lines:
        for line in lines:
            name, calls = line.split()
            connection.sendall(b"%d\n" % sum(map(works[name], range(int(calls)))))
