"""64 stock clients miss one key at once, and each fills it as applications do.

    stampede.py ADDRESS...

Prints how many of them went to the database.
"""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from pymemcache.client.base import Client

CLIENTS = 64
barrier = threading.Barrier(CLIENTS)


def visit(number: int) -> bool:
    addresses = sys.argv[1:]
    client = Client(addresses[number % len(addresses)], timeout=20)
    client.version()
    barrier.wait()
    value = client.get("r:key")
    if value is None:
        time.sleep(0.2)
        client.set("r:key", "loaded", noreply=False)
    assert value in (None, b"loaded"), value
    return value is None


with ThreadPoolExecutor(CLIENTS) as pool:
    print(sum(pool.map(visit, range(CLIENTS))))
