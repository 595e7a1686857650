"""Makes a client for each list of servers, uses them in turns, and prints every result after the
client's number.

Usage: handles.py SERVERS...
"""

import sys

import pylibmc

BEHAVIOURS = {"ketama_weighted": True}
KEYS = [f"key{number}" for number in range(1, 21)]
CALLS = {
    "set": lambda client: client.set("count", 1),
    "set_multi": lambda client: client.set_multi({key: key for key in KEYS}),
    "add": lambda client: client.add("count", 5),
    "incr": lambda client: client.incr("count", 2),
    "get": lambda client: client.get("count"),
    "delete": lambda client: client.delete("key1"),
    "miss": lambda client: client.get("key1"),
    "get_multi": lambda client: sorted(client.get_multi(KEYS).items()),
    "clone": lambda client: client.clone().get("count"),
    "get_stats": lambda client: [name for name, _ in client.get_stats()],
    "behaviors": lambda client: sorted(client.behaviors.items()),
}

clients = [pylibmc.Client(servers.split(","), behaviors=BEHAVIOURS) for servers in sys.argv[1:]]
for name, call in CALLS.items():
    for number, client in enumerate(clients):
        try:
            print(number, name, call(client))
        except pylibmc.ConnectionError as error:
            print(number, name, "cannot connect:", error)
        except pylibmc.Error as error:
            print(number, name, "failed:", error)
