"""The command lines of scenes.txt have the same results under today's tool as under the release's.

Wherever the release changes a file in a scene, today's tool must also be able to play the rest.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from options import commands_of
from programs import FEED
from support import HERE, Broken, Check, Version, address, require_none, require_same
from support import run, scratch, server_lines, servers

LIST = "a.invalid:11211 600\nb.invalid:11212 300\nc.invalid:11213 1000\n"
FILES = {
    "ketama.conf": "# A comment\n" + LIST,
    "grown.conf": LIST + "d.invalid:7 500\n",
    "stock.conf": "#: dialect = libmemcached\na.invalid:11211 2\nb.invalid:11212 1\n",
    "jump.conf": "#: algorithm = jump\na.invalid:11211\nb.invalid:11212\n",
    "routed.conf": "#: namespace = app:\n#: replicas = 2\n#: route = session: stock.conf\n"
    "a.invalid:1 1 zone=x\nb.invalid:2 1 zone=y name=b\nc.invalid:3 1 zone=y\n",
    "odd.conf": "a.invalid:11211 1\nb.invalid:11211 100000\n",
    "bad.conf": "#: no-such-directive = 1\na.invalid:11211\n",
}
LIVE_FILES = {
    "ketama.conf": "#: timeout = 30s\n" + server_lines(0, 1),
    "grown.conf": "#: timeout = 30s\n" + server_lines(0, 1, 2),
    "dead.conf": server_lines(3),
    "bad.conf": FILES["bad.conf"],
}

# JSON fields that say where keys go. These keep their values, and all others their types.
FIXED_FIELDS = {
    *("key", "stored_key", "address", "addresses", "name", "zone", "handoff"),
    *("fingerprint", "pin", "step", "dialect", "algorithm"),
}

# A side file is named for its bytes, and those may include a reworded comment.
SIDE_FILE_SUFFIX = re.compile(r"(?<=\.handoff-)[0-9a-f]{8}")


@dataclass(frozen=True)
class Step:
    status: int
    compared: str
    line: str


@dataclass(frozen=True)
class Scene:
    title: str
    live: bool
    steps: list[Step]


@dataclass(frozen=True)
class Result:
    output: str
    files: str


def read_scenes() -> list[Scene]:
    scenes: list[Scene] = []
    for line in (HERE / "scenes.txt").read_text("utf-8").splitlines():
        if heading := re.fullmatch(r"(offline|live): (.+)", line):
            scenes.append(Scene(heading[2], heading[1] == "live", []))
        elif step := re.fullmatch(r"(\d) (bytes|code|json|-) +(.+)", line):
            scenes[-1].steps.append(Step(int(step[1]), step[2], step[3]))
        elif line and not line.startswith("#"):
            raise ValueError(f"scenes.txt has a bad line: {line}")
    return scenes


def without_comments(text: str) -> str:
    """A directive, which starts with "#:", is no comment."""
    return re.sub(r"^(#(?!:)|//).*\n", "", text, flags=re.MULTILINE)


def pool_files(folder: Path) -> str:
    """Those that clients read, which the tool's hidden records are not."""
    paths = folder.glob("[!.]*.conf*")
    texts = (f"{path.name}:\n{path.read_text('utf-8')}" for path in paths)
    return "".join(sorted(SIDE_FILE_SUFFIX.sub("X", without_comments(text)) for text in texts))


def json_breaks(before: object, now: object, path: str = "") -> list[str]:
    """What a program that reads `before` would miss in `now`."""
    if type(before) is not type(now):
        return [f"{path} changed type, from {json.dumps(before)[:60]} to {json.dumps(now)[:60]}"]
    breaks = []
    if isinstance(before, dict) and isinstance(now, dict):
        for name, value in before.items():
            if name in now:
                breaks += json_breaks(value, now[name], f"{path}.{name}")
            else:
                breaks.append(f"{path}.{name} is gone")
    elif isinstance(before, list) and isinstance(now, list):
        # A list may gain entries, such as a new warning, but keeps the old ones in order.
        rest = iter(now)
        for index, entry in enumerate(before):
            if all(json_breaks(entry, candidate, f"{path}[]") for candidate in rest):
                nearest = json_breaks(entry, now[index], f"{path}[]") if index < len(now) else []
                return nearest or [f"{path} lacks its entry {index}"]
    elif path.removesuffix("[]").rpartition(".")[2] in FIXED_FIELDS and before != now:
        breaks.append(f"{path} was {json.dumps(before)}, and is {json.dumps(now)}")
    return breaks


def compare(step: Step, before: Result, now: Result) -> None:
    if step.compared == "json":
        try:
            require_none(json_breaks(json.loads(before.output), json.loads(now.output)))
        except json.JSONDecodeError as error:
            raise Broken(f"the output is not JSON: {error}") from None
    elif step.compared == "code":
        require_same("the output", without_comments(before.output), without_comments(now.output))
    elif step.compared == "bytes":
        require_same("the output", before.output, now.output)
    require_same("a pool file", before.files, now.files)


def play(scene: Scene, feed: Path, versions: list[Version]) -> list[Result]:
    """Runs each step under its version, in a new folder and on empty servers."""
    variables = {f"S{index}": address(index) for index in range(4)} | {"FEED": str(feed)}
    results = []
    with scratch(LIVE_FILES if scene.live else FILES) as folder, servers(3 if scene.live else 0):
        for step, version in zip(scene.steps, versions):
            command = ["bash", "-o", "pipefail", "-c", step.line]
            done = run(command, folder, "", version.environment | variables, step.status)
            results.append(Result(SIDE_FILE_SUFFIX.sub("X", done.stdout), pool_files(folder)))
    return results


@contextmanager
def explained(context: str) -> Iterator[None]:
    try:
        yield
    except Broken as reason:
        raise Broken(f"{context}:\n{reason}") from None


def check_scene(release: Version, today: Version, feed: Path, scene: Scene) -> None:
    count = len(scene.steps)
    with explained("the scene is wrong, since the release itself fails it"):
        expected = play(scene, feed, [release] * count)
    files = [result.files for result in expected]
    changes = [index for index in range(1, count - 1) if files[index] != files[index - 1]]
    for handover in sorted({0, 1, *(index + 1 for index in changes)}):
        versions = [release] * handover + [today] * (count - handover)
        with explained(f"today's tool takes over at line {handover + 1} of the scene"):
            results = play(scene, feed, versions)
            for step, before, now in zip(scene.steps, expected, results):
                with explained(step.line):
                    compare(step, before, now)


def uses(line: str, version: Version) -> set[str]:
    """The commands of this version that a line runs, and each with each of its long options."""
    found = set()
    for command, options in commands_of(version).items():
        for arguments in re.findall(rf"\bketama {command}\b([^|&;]*)", line):
            given = set(re.findall(r"--[a-z0-9-]+", arguments)) & set(options)
            found |= {command, *(f"{command} {option}" for option in given)}
    return found


def check_coverage(release: Version, scenes: list[Scene]) -> None:
    steps = [(step, uses(step.line, release)) for scene in scenes for step in scene.steps]
    succeed = {use for step, used in steps if step.status == 0 for use in used}
    fail = {use for step, used in steps if step.status != 0 for use in used}
    as_json = {use for step, used in steps if step.compared == "json" for use in used}
    gaps = []
    for command, options in commands_of(release).items():
        if command not in succeed & fail:
            gaps.append(f"a success and a failure of `ketama {command}`")
        for option in set(options) - {"-c", "--config", "-h", "--help"}:
            if f"{command} {option}" not in (as_json if option == "--json" else succeed | fail):
                gaps.append(f"a line with `ketama {command} {option}`")
    require_none([f"scenes.txt needs {gap}" for gap in gaps])


def checks(release: Version, today: Version) -> Iterator[Check]:
    # A scene is left out if it uses a command or an option that came after this release.
    scenes = [
        scene
        for scene in read_scenes()
        if all(uses(step.line, today) <= uses(step.line, release) for step in scene.steps)
    ]
    yield "every command and option is tried", partial(check_coverage, release, scenes)
    with scratch() as folder:
        feed = release.compile(FEED, folder)
        for scene in scenes:
            yield scene.title, partial(check_scene, release, today, feed, scene)
