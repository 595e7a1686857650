"""A site on bare pylibmc, with its cache in $MEMCACHED_SERVERS. sites.h lists its pages.

Usage: site_pylibmc.py HOST:PORT
"""

import json
import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pylibmc

THREADS = 4

master = pylibmc.Client(os.environ["MEMCACHED_SERVERS"].split(","), behaviors={"ketama": True})
workers = ThreadPoolExecutor(THREADS)


def read(client, query):
    return client.get_multi(list(query), key_prefix="py:")


def write(client, query):
    stamps = {name: int(stamp) for name, stamp in query.items()}
    refused = client.set_multi(stamps, time=3600, key_prefix="py:")
    assert not refused, refused
    return {}


def delete(client, query):
    for name in query:
        client.delete(f"py:{name}")
    return {}


def plain(page, query):
    return page(master, query)


def clone(page, query):
    return page(master.clone(), query)


def threads(page, query):
    """Each takes a share of the names, and makes its own clone."""
    pairs = list(query.items())
    shares = [dict(pairs[first::THREADS]) for first in range(min(THREADS, len(pairs)))]
    answers = workers.map(lambda share: clone(page, share), shares)
    return {name: stamp for answer in answers for name, stamp in answer.items()}


def fork(page, query):
    """The child uses the handle that it inherits, which the parent has used and will use again."""
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        os.write(writer, json.dumps(plain(page, query)).encode())
        os._exit(0)
    os.close(writer)
    with open(reader) as pipe:
        answer = pipe.read()
    assert os.waitpid(child, 0)[1] == 0
    return json.loads(answer)


PAGES = {page.__name__: page for page in (read, write, delete)}
FOLDERS = {folder.__name__: folder for folder in (plain, clone, threads, fork)}


def serve(stream):
    request = stream.readline().split()
    while stream.readline().strip():
        pass
    if request:
        path, _, fields = request[1].partition("?")
        _, folder, page = path.split("/")
        query = dict(field.partition("=")[::2] for field in fields.split("&") if field)
        stream.write(f"HTTP/1.0 200 OK\r\n\r\n{json.dumps(FOLDERS[folder](PAGES[page], query))}")


host, port = sys.argv[1].split(":")
listener = socket.create_server((host, int(port)))
while True:
    with listener.accept()[0] as connection, connection.makefile("rw", newline="") as stream:
        serve(stream)
