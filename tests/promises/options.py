"""Each command and option in the release's help is in today's, with the same kind of value."""

import re
from collections.abc import Iterator
from functools import cache, partial

from support import Check, Version, require, require_none

COMMAND = re.compile(r"^  ([a-z-]+(?: [a-z-]+)?)  +\S", re.MULTILINE)
OPTION = re.compile(r"^  (?:(-\w), )?(--[a-z0-9-]+)(?: ([A-Z]\S*))?", re.MULTILINE)


@cache
def commands_of(version: Version) -> dict[str, dict[str, str]]:
    """For each command, its options and what help calls their values: "" if they take none."""
    commands = {}
    for command in COMMAND.findall(version.ketama("--help")):
        listed = version.ketama(*command.split(), "--help").partition("\nOptions:\n")[2]
        commands[command] = {
            name: value for *names, value in OPTION.findall(listed) for name in names if name
        }
    return commands


def check_command(release: Version, today: Version, command: str) -> None:
    before, now = commands_of(release)[command], commands_of(today).get(command)
    require("--help" in before, "cannot read the release's options")
    require(now is not None, "the command is gone")
    problems = []
    for name, value in before.items():
        if now is None or name not in now:
            problems.append(f"{name} is gone")
        elif now[name] != value:
            problems.append(f"{name} took {value or 'no value'}, and takes {now[name] or 'none'}")
    require_none(problems)


def checks(release: Version, today: Version) -> Iterator[Check]:
    for command in commands_of(release):
        yield f"ketama {command}", partial(check_command, release, today, command)
