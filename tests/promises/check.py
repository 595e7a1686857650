"""Holds an installed working tree against installed releases. tests/promises/run installs both."""

import argparse
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import abi
import floor
import options
import placement
import programs
import scenes
from support import Broken, Check, Version

PARTS: dict[str, Callable[[Version, Version], Iterator[Check]]] = {
    "abi": abi.checks,
    "programs": programs.checks,
    "placement": placement.checks,
    "floor": floor.checks,
    "options": options.checks,
    "scenes": scenes.checks,
}


def run_part(part: str, release: Version, today: Version) -> list[bool]:
    """Prints each failure, and returns whether each check passed."""
    started = time.monotonic()
    results = []
    for title, check in PARTS[part](release, today):
        try:
            check()
            results.append(True)
        except Broken as reason:
            print(f"FAILED against {release.name}, {part}: {title}")
            print("    " + str(reason).rstrip().replace("\n", "\n    "), flush=True)
            results.append(False)
    if not results:
        sys.exit(f"{part} found nothing to check in release {release.name}")
    seconds = time.monotonic() - started
    print(f"{release.name} {part}: {sum(results)} of {len(results)}, {seconds:.0f}s", flush=True)
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--today", type=Path, required=True)
    parser.add_argument("--releases", type=Path, nargs="+", required=True)
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part called {part}")

    # An exception stops the servers on its way out, which these signals would not.
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)
    results = []
    for release in arguments.releases:
        for part in arguments.parts or PARTS:
            results += run_part(part, Version(release), Version(arguments.today))
    print(f"{results.count(True)} passed, {results.count(False)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
