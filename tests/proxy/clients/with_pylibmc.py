import pylibmc

from scenario import main, same


class Client(pylibmc.Client):
    get_many = pylibmc.Client.get_multi


def connect(variant, address):
    return Client([address], binary=variant == "binary", behaviors={"cas": True})


def use(client):
    same(client.flush_all(), True)
    same(client.set("name", "one"), True)
    same(client.add("name", "ignored"), False)
    same(client.replace("name", "one"), True)
    same(client.append("name", " two") and client.prepend("name", "zero "), True)
    same(client.get("name"), "zero one two")
    same(client.touch("name", 1000), True)
    same(client.touch("absent", 1000), False)
    same(client.delete("name"), True)
    same(client.delete("name"), False)

    many = {f"many:{number}": [number] * number for number in range(100)}
    same(client.set_multi(many), [])
    same(client.get_multi([*many, "absent"]), many)
    same(client.delete_multi(list(many)[1:]), True)
    same(client.get_multi(list(many)), {"many:0": []})

    client.set("count", 9)
    same(client.incr("count", 2), 11)
    same(client.decr("count", 100), 0)

    client.set("guarded", b"\r\nEND\r\n")
    value, token = client.gets("guarded")
    same(value, b"\r\nEND\r\n")
    same(client.cas("guarded", b"x" * 200_000, token), True)
    same(client.cas("guarded", "late", token), False)
    same(client.get("guarded"), b"x" * 200_000)

    [(_, stats)] = client.get_stats()
    same(int(stats["cmd_set"]) >= len(many), True)


main(connect, use)
