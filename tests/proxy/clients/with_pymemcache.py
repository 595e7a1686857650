from pymemcache import serde
from pymemcache.client.base import Client
from pymemcache.exceptions import MemcacheClientError, MemcacheServerError

from scenario import main, same


def connect(_, address):
    host, _, port = address.rpartition(":")
    return Client((host, int(port)) if host else address, serde=serde.pickle_serde, timeout=20)


def fails_with(error, call):
    try:
        call()
    except error:
        return
    raise AssertionError(f"no {error.__name__}")


def use(client):
    # Stores, touches, deletes and flushes are noreply unless told otherwise.
    client.flush_all()
    client.set("name", "one")
    client.add("name", "ignored")
    client.append("name", " two")
    client.prepend("name", "zero ")
    same(client.get("name"), "zero one two")
    client.replace("absent", "x")
    same(client.get("absent"), None)
    same(client.add("name", "x", noreply=False), False)
    client.touch("name", -1)
    same(client.get("name"), None)

    many = {f"many:{number}": [number] * number for number in range(100)}
    client.set_many(many)
    same(client.get_many([*many, "absent"]), many)
    client.delete_many(list(many)[1:])
    same(client.get_many(many), {"many:0": []})

    client.set("count", 9)
    same(client.incr("count", 2), 11)
    same(client.decr("count", 100), 0)
    same(client.incr("absent", 1), None)
    fails_with(MemcacheClientError, lambda: client.incr("many:0", 1))

    client.set("guarded", b"\r\nEND\r\n")
    value, token = client.gets("guarded")
    same(value, b"\r\nEND\r\n")
    same(client.cas("guarded", b"", token), True)
    same(client.cas("guarded", "late", token), False)
    same(client.cas("absent", "x", token), None)
    same(client.get("guarded"), b"")

    fails_with(MemcacheServerError, lambda: client.set("huge", b"x" * 2**21, noreply=False))
    same(client.version()[:14], b"1.6.18-ketama-")
    same(client.stats()[b"cmd_set"] >= len(many), True)
    client.quit()


main(connect, use)
