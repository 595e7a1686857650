"""The reader's shell: one bash, in which ketama and its libraries are the ones under test."""

import os
import re
import select
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from machine import TIMEOUT_SECONDS
from page import Failure

HERE = Path(__file__).resolve().parent
Environment = dict[str, str]


def search_first(environment: Environment, variable: str, *folders: Path) -> None:
    environment[variable] = ":".join(filter(None, [*map(str, folders), environment.get(variable)]))


def use_build(environment: Environment, build: Path, scratch: Path) -> None:
    """The build's pkg-config files describe an installation, so these copies point at the tree."""
    for file in build.glob("lib/*.pc"):
        text = re.sub(r"(?m)^libdir=.*", f"libdir={build}/lib/.libs", file.read_text())
        includes = f"-I{HERE.parents[1]}/include -I{build}/include"
        (scratch / file.name).write_text(text.replace("-I${includedir}", includes))
    search_first(environment, "PKG_CONFIG_PATH", scratch)
    search_first(environment, "LD_LIBRARY_PATH", build / "lib/.libs")
    use_tool(environment, build / "tools/ketama")


def use_prefix(environment: Environment, prefix: Path) -> None:
    for file in [
        *prefix.glob("lib*/pkgconfig/ketama.pc"),
        *prefix.glob("lib/*/pkgconfig/ketama.pc"),
    ]:
        search_first(environment, "PKG_CONFIG_PATH", file.parent)
        search_first(environment, "LD_LIBRARY_PATH", file.parents[1])
    use_tool(environment, prefix / "bin")


def use_tool(environment: Environment, folder: Path) -> None:
    if not (folder / "ketama").is_file():
        raise Failure(f"there is no ketama in {folder}")
    search_first(environment, "PATH", folder)


def environment_for(scratch: Path, build: Path | None, prefix: Path | None) -> Environment:
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("KETAMA_", "DJANGO_", "BASH_"))
    }
    environment = kept | {
        "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin",
        "LC_ALL": "C.UTF-8",
        "KETAMA_HINT_DIR": f"{scratch}/hints",
        "PYTHONDONTWRITEBYTECODE": "1",
        "GUIDE_TESTS": str(HERE),
    }
    if build:
        use_build(environment, build.resolve(), scratch)
    elif prefix:
        use_prefix(environment, prefix.resolve())
    elif not shutil.which("ketama", path=environment["PATH"]):
        raise Failure("there is no ketama on the PATH; give --build or --prefix")

    # The system's Python has Django. No guide may ever reach a real cluster.
    programs = {"python3": Path(sys.executable), "kubectl": HERE / "cluster/kubectl"}
    (scratch / "bin").mkdir()
    for name, program in programs.items():
        (scratch / "bin" / name).symlink_to(program)
    search_first(environment, "PATH", scratch / "bin")
    return environment


@dataclass(frozen=True)
class Outcome:
    status: int
    output: str
    new_jobs: set[int]


class Shell:
    def __init__(self, folder: Path, scratch: Path, environment: Environment) -> None:
        self.output = scratch / "output"
        self.jobs: set[int] = set()
        self.status = 0
        self.bash = subprocess.Popen(
            ["bash", "-o", "pipefail"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env=environment,
            text=True,
            start_new_session=True,
        )
        # If we are killed outright, bash reads the end of its input, and ends its own group.
        self.run("trap 'kill -KILL 0' EXIT")

    def run(self, command: str) -> Outcome:
        assert self.bash.stdin and self.bash.stdout
        # A new file each time, since an earlier command's jobs still have the old one open.
        self.output.unlink(missing_ok=True)
        self.bash.stdin.write(
            f"(exit {self.status}); eval {shlex.quote(command)} "
            f"</dev/null &>>{shlex.quote(str(self.output))}; echo $? $(jobs -p)\n"
        )
        self.bash.stdin.flush()
        if not select.select([self.bash.stdout], [], [], TIMEOUT_SECONDS)[0]:
            raise Failure(f"it hangs, after printing:\n{self.printed()}")
        reply = self.bash.stdout.readline()
        if not reply:
            raise Failure(f"it ended the shell, after printing:\n{self.printed()}")
        self.status, *jobs = map(int, reply.split())
        new_jobs, self.jobs = set(jobs) - self.jobs, set(jobs)
        return Outcome(self.status, self.printed(), new_jobs)

    def printed(self) -> str:
        return self.output.read_text(encoding="utf-8", errors="replace")
