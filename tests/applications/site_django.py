"""A Django site with its cache in $MEMCACHED_SERVERS. sites.h lists its pages.

Usage: site_django.py HOST:PORT BACKEND
"""

import os
import socketserver
import sys
from wsgiref.simple_server import WSGIRequestHandler

from django.conf import settings
from django.core.cache import cache
from django.core.wsgi import get_wsgi_application
from django.http import JsonResponse
from django.urls import path


def read(request):
    products = cache.get_many(request.GET)
    return JsonResponse({key: product["stamp"] for key, product in products.items()})


def write(request):
    products = {key: {"stamp": int(stamp)} for key, stamp in request.GET.items()}
    refused = cache.set_many(products, timeout=3600)
    return JsonResponse({}, status=500 if refused else 200)


def delete(request):
    cache.delete(next(iter(request.GET)))
    return JsonResponse({})


urlpatterns = [path(view.__name__, view) for view in (read, write, delete)]


class Server(socketserver.TCPServer):
    """wsgiref's own server would look up the name of its address."""

    base_environ = {"SERVER_NAME": "localhost", "SERVER_PORT": "80", "SCRIPT_NAME": ""}

    def get_app(self):
        return application


class Handler(WSGIRequestHandler):
    def log_request(self, *_):
        pass


settings.configure(
    ROOT_URLCONF=__name__,
    SECRET_KEY="unused",
    USE_I18N=False,
    DEBUG_PROPAGATE_EXCEPTIONS=True,
    CACHES={
        "default": {
            "BACKEND": f"django.core.cache.backends.memcached.{sys.argv[2]}",
            "LOCATION": os.environ["MEMCACHED_SERVERS"],
        }
    },
)
application = get_wsgi_application()
host, port = sys.argv[1].split(":")
Server((host, int(port)), Handler).serve_forever()
