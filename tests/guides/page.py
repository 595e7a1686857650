"""Reads a guide into the steps that a reader takes. `follow --help` describes the markup."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

FENCE = "```"
PROMPT = "$ "
NAMES_A_FILE = re.compile(r"`(\w[\w.-]*)`:$")
COMMENT = re.compile(r"<!-- (run|varies): (.+) -->")


class Failure(Exception):
    """The guide is wrong, or it could not be followed."""


@dataclass(frozen=True)
class File:
    name: str
    text: str


@dataclass(frozen=True)
class Command:
    text: str
    line: int
    # The indexes of the page's lines that show its output. A hidden command has none.
    shown: slice | None = None
    varies: tuple[str, ...] = ()


Step = File | Command


def commands_in(lines: list[str], start: int, end: int, varies: list[str]) -> Iterator[Command]:
    if not lines[start].startswith(PROMPT):
        raise Failure(f"line {start + 1}: a console block must start with `{PROMPT}`")
    prompts = [index for index in range(start, end) if lines[index].startswith(PROMPT)]
    for first, following in zip(prompts, [*prompts[1:], end]):
        output = first + 1
        while output < following and lines[output - 1].endswith("\\"):
            output += 1
        text = "\n".join(lines[first:output]).removeprefix(PROMPT)
        yield Command(text, first + 1, slice(output, following), tuple(varies))


def steps_of(lines: list[str]) -> list[Step]:
    steps: list[Step] = []
    varies: list[str] = []
    prose = ""
    index = 0
    while index < len(lines):
        line = lines[index]
        index += 1
        if line.startswith(FENCE):
            if FENCE not in lines[index:]:
                raise Failure(f"line {index}: this block has no end")
            end = lines.index(FENCE, index)
            if line == f"{FENCE}console":
                steps += commands_in(lines, index, end, varies)
            elif any(each.startswith(PROMPT) for each in lines[index:end]):
                raise Failure(f"line {index}: this block has commands, so mark it as console")
            elif named := NAMES_A_FILE.search(prose):
                steps.append(File(named[1], "\n".join(lines[index:end]) + "\n"))
            index, varies, prose = end + 1, [], ""
        elif comment := COMMENT.fullmatch(line):
            if comment[1] == "run":
                steps.append(Command(comment[2], index))
            else:
                varies.append(comment[2])
        elif line.lstrip().startswith((PROMPT, "<!--")):
            raise Failure(f"line {index}: this would not be run; see `follow --help`")
        elif line:
            prose = line
    if not any(isinstance(step, Command) and step.shown for step in steps):
        raise Failure("it has no command to run")
    return steps
