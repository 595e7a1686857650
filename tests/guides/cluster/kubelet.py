"""Runs a pod's containers as plain processes, and gives them their volumes and probes.

A container's command is run as written, but for two things that need a container engine: its mount
paths lead into the pod's folder, and its 127.0.0.1 is an address that only this pod has.
"""

import http.client
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from machine import ADDRESS, is_running, require_free, wait_for_server, wait_until
from page import Failure

Manifest = dict[str, Any]
CLUSTER = Path(os.environ["CLUSTER"])
NETWORK = os.environ["DNS_HOST"].rpartition(".")[0]
# Longer than the default reload-interval, so that a client is sure to look meanwhile.
LINK_DELAY_SECONDS = 1.2


def launch(name: str, command: list[str], environment: dict[str, str]) -> None:
    """Starts a server that outlives us, and has it leave NAME.pid and NAME.status."""
    keeper = '"$@" & echo $! >"$0.new"; mv "$0.new" "$0.pid"; wait $!; echo $? >"$0.status"'
    with open(CLUSTER.parent / f"{name}.log", "a") as log:
        subprocess.Popen(
            ["sh", "-c", keeper, CLUSTER / name, *command],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | environment,
        )
    wait_until(lambda: pid_of(name), f"{name} to start")
    wait_for_server(pid_of(name))


def pid_of(name: str) -> int:
    file = CLUSTER / f"{name}.pid"
    return int(file.read_text()) if file.exists() else 0


def terminate(name: str) -> None:
    """The server must exit with 0, within the default grace period."""
    pid, status = pid_of(name), CLUSTER / f"{name}.status"
    if not pid or not is_running(pid):
        raise Failure(f"{name} has crashed")
    os.kill(pid, signal.SIGTERM)
    wait_until(lambda: status.exists() and status.read_text(), f"{name} to exit", 30)
    if status.read_text() != "0\n":
        raise Failure(f"{name} exited with {status.read_text()}")
    status.unlink()
    (CLUSTER / f"{name}.pid").unlink()


def project(volume: Path, files: dict[str, str], is_mounted: bool) -> None:
    """Updates a ConfigMap's volume as the kubelet does: new files get links after the swap."""
    data = volume / "..data"
    old = data.resolve() if data.exists() else None
    new = Path(tempfile.mkdtemp(prefix="..", dir=volume))
    for name, text in files.items():
        (new / name).write_text(text)
    (volume / "..data_tmp").symlink_to(new.name)
    (volume / "..data_tmp").rename(data)
    linked = {link.name for link in volume.glob("[!.]*")}
    for name in files.keys() - linked:
        time.sleep(LINK_DELAY_SECONDS if is_mounted else 0)
        (volume / name).symlink_to(f"..data/{name}")
    for name in linked - files.keys():
        (volume / name).unlink()
    if old:
        shutil.rmtree(old)


@dataclass
class Pod:
    name: str
    owner: str
    number: int
    spec: Manifest

    @property
    def ip(self) -> str:
        return f"{NETWORK}.{self.number}"

    @property
    def localhost(self) -> str:
        return f"{NETWORK}.{self.number + 100}"

    def containers(self) -> list[Manifest]:
        """In the order of their start. One with no command is the reader's own application."""
        sidecars = self.spec.get("initContainers", [])
        if any(each.get("restartPolicy") != "Always" for each in sidecars):
            raise Failure("an init container that is no sidecar would keep the pod from starting")
        return [each for each in sidecars + self.spec["containers"] if "command" in each]

    def volume(self, name: str) -> Path:
        return CLUSTER / self.name / name

    def sync_config_maps(self, config_maps: dict[str, dict[str, str]], is_mounted: bool) -> None:
        for volume in self.spec.get("volumes", []):
            if "configMap" in volume:
                files = config_maps[volume["configMap"]["name"]]
                project(self.volume(volume["name"]), files, is_mounted)

    def start(self, config_maps: dict[str, dict[str, str]]) -> None:
        for volume in self.spec.get("volumes", []):
            self.volume(volume["name"]).mkdir(parents=True)
            self.volume(volume["name"]).chmod(0o777)
        self.sync_config_maps(config_maps, is_mounted=False)
        for container in self.containers():
            self.run(container)

    def run(self, container: Manifest) -> None:
        # A container's host name is its pod's name.
        environment = {"KETAMA_HOST": self.name}
        fields = {"status.podIP": self.ip}

        def expand(word: str) -> str:
            for mount in container.get("volumeMounts", []):
                if "subPath" in mount:
                    raise Failure("a subPath mount gets no updates")
                if word.startswith(mount["mountPath"] + "/"):
                    return word.replace(mount["mountPath"], str(self.volume(mount["name"])), 1)
            word = word.replace("127.0.0.1", self.localhost)
            return re.sub(r"\$\((\w+)\)", lambda name: environment[name[1]], word)

        for each in container.get("env", []):
            value = each.get("value") or fields[each["valueFrom"]["fieldRef"]["fieldPath"]]
            environment[each["name"]] = expand(value)
        command = [expand(word) for word in container["command"]]
        for host, port in ADDRESS.findall(" ".join(command)):
            require_free(host, int(port))
        launch(f"{self.name}.{container['name']}", command, environment)

    def probe(self) -> None:
        for container in self.containers():
            for kind in container.keys() & {"startupProbe", "livenessProbe", "readinessProbe"}:
                wait_until(lambda: self.passes(container[kind]), f"{self.name}'s {kind}", 10)

    def passes(self, probe: Manifest) -> bool:
        try:
            if "tcpSocket" in probe:
                socket.create_connection((self.ip, probe["tcpSocket"]["port"]), 1).close()
                return True
            connection = http.client.HTTPConnection(self.ip, probe["httpGet"]["port"], timeout=1)
            connection.request("GET", probe["httpGet"]["path"])
            return 200 <= connection.getresponse().status < 400
        except OSError:
            return False

    def stop(self) -> None:
        for container in reversed(self.containers()):
            terminate(f"{self.name}.{container['name']}")
        if self.spec.get("volumes"):
            shutil.rmtree(CLUSTER / self.name)
