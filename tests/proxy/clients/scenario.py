"""What the Python scripts share. See ../real_clients.c for their arguments and output."""
import sys

KEYS = {f"placed:{number}": f"value {number}" for number in range(24)}


def same(got, expected):
    if got != expected:
        raise AssertionError(f"got {got!r:.200}, not {expected!r:.200}")


def main(connect, use, stored_as=lambda key: key):
    action, variant, *addresses = sys.argv[1:]
    for address in addresses:
        client = connect(variant, address)
        if action == "use":
            use(client)
            for key, value in KEYS.items():
                client.set(key, value)
        for key, value in sorted(client.get_many(list(KEYS)).items()):
            same(value, KEYS[key])
            same(client.get(key), value)
            print(stored_as(key))
