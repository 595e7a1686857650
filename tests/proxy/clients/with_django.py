from django.conf import settings
from django.utils.module_loading import import_string

from scenario import main, same

settings.configure()


def connect(backend, address):
    location = address if ":" in address else "unix:" + address
    return import_string("django.core.cache.backends.memcached." + backend)(location, {})


def use(cache):
    cache.set("name", {"first": "Ada"})
    same(cache.get("name"), {"first": "Ada"})
    same(cache.add("name", "ignored"), False)
    cache.clear()
    same(cache.get("name", "gone"), "gone")
    same(cache.get_or_set("name", "again"), "again")

    # A timeout of 0 means "expire now", None means "never", and one over 30 days becomes a date.
    cache.set("name", "brief", timeout=0)
    same(cache.get("name"), None)
    for timeout in (None, 60 * 24 * 3600):
        cache.set("name", timeout or "lasting", timeout=timeout)
        same(cache.get("name"), timeout or "lasting")
    same(cache.touch("name", 1000), True)
    same(cache.touch("absent", 1000), False)
    cache.touch("name", 0)
    same(cache.get("name"), None)

    many = {f"many:{number}": [number] * number for number in range(100)}
    same(cache.set_many(many), [])
    same(cache.get_many([*many, "absent"]), many)
    cache.delete_many(list(many)[1:])
    same(cache.get_many(many), {"many:0": []})

    cache.set("count", 9)
    same(cache.incr("count", 2), 11)
    same(cache.decr("count"), 10)
    same(cache.incr_version("count"), 2)
    same(cache.get("count", version=2), 10)
    same(cache.delete("count", version=2), True)
    cache.close()


main(connect, use, stored_as=lambda key: ":1:" + key)
