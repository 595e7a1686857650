"""The libraries keep the release's functions, structs, enums and constants.

abidiff compares the exported functions. It cannot be told to allow a new field in a struct without
also overlooking every other change to it, and it does not see a macro or a type that no function
uses. So the headers' types and constants are compared here as well, field by field.
"""

import re
from collections.abc import Iterator
from functools import cache, partial
from xml.etree import ElementTree

from support import Check, Version, require, require_none, run, scratch

# These may grow at the end: the options give their own size, and only the library allocates the
# stats. Any other struct keeps its size, and a new field takes the place of `reserved` words.
GROWING = re.compile(r"ketama_\w+_options|ketama_stats")


def all_headers(version: Version) -> str:
    folder = version.folder / "include"
    return "".join(f"#include <{path.relative_to(folder)}>\n" for path in folder.rglob("*.h"))


def header_flags(version: Version) -> list[str]:
    memcached = run(["pkg-config", "--cflags", "libmemcached"]).stdout.split()
    return [f"-I{version.folder}/include", *memcached]


@cache
def header_types(version: Version) -> dict[str, ElementTree.Element]:
    """Every type that a program sees through the headers, by abidw's id for it."""
    with scratch({"all.c": all_headers(version) + "void anchor(void) {}\n"}) as folder:
        flags = ["-g", "-fno-eliminate-unused-debug-types", "-shared", *header_flags(version)]
        run(["cc", *flags, "all.c", "-o", "all.so"], folder)
        corpus = ElementTree.fromstring(run(["abidw", "--load-all-types", "all.so"], folder).stdout)
    return {node.attrib["id"]: node for node in corpus.iterfind(".//*[@id]")}


def spell(types: dict[str, ElementTree.Element], user: ElementTree.Element) -> str:
    """The type that `user` refers to, with every typedef resolved."""
    node = types[user.attrib["type-id"]]
    match node.tag:
        case "typedef-decl":
            return spell(types, node)
        case "qualified-type-def":
            return spell(types, node) + (" const" if node.get("const") else "")
        case "pointer-type-def":
            return spell(types, node) + " *"
        case "array-type-def":
            return spell(types, node) + "".join(f"[{part.get('length')}]" for part in node)
        case "function-type":
            *parameters, result = (spell(types, part) for part in node)
            return f"{result} ({', '.join(parameters)})"
    return node.attrib["name"]


def type_facts(version: Version) -> Iterator[tuple[str, str]]:
    types = header_types(version)
    for node in types.values():
        if not node.get("filepath", "").startswith(f"{version.folder}/include/"):
            continue
        name = node.attrib["name"]
        if node.tag == "typedef-decl":
            yield f"the type {name}", spell(types, node)
        if "size-in-bits" in node.attrib and not GROWING.fullmatch(name):
            yield f"the size of {name}", f"{node.get('size-in-bits')} bits"
        for enumerator in node.iterfind("enumerator"):
            yield enumerator.attrib["name"], enumerator.attrib["value"]
        for member in node.iterfind("data-member"):
            field, offset = member[0].attrib["name"], member.get("layout-offset-in-bits")
            if field != "reserved":
                yield f"{name}.{field}", f"{spell(types, member[0])} at bit {offset}"


def constants(version: Version) -> list[tuple[str, str]]:
    macros = run(["cc", "-dM", "-E", *header_flags(version), "-"], stdin=all_headers(version))
    constant = r"^#define (KETAMA_(?!VERSION_)\w+|MC_SHMSIZE) ([-(\d].*)"
    return re.findall(constant, macros.stdout, re.MULTILINE)


def check_headers(release: Version, today: Version) -> None:
    before, now = (dict([*type_facts(each), *constants(each)]) for each in (release, today))
    for sample in "ketama_item.length", "the size of mcs", "KETAMA_OK", "KETAMA_ADDRESS_SIZE":
        require(sample in before, f"cannot find {sample} in the release's headers")
    require_none(
        [
            f"{name} was {fact}, and is {now.get(name, 'gone')}"
            for name, fact in before.items()
            if now.get(name) != fact
        ]
    )


def suppressions(release: Version) -> str:
    """Hides the private symbols, the opaque structs, and those that check_headers lets change."""
    rules = [
        f"[suppress_{kind}]\nsymbol_version_regexp = ^KETAMA_PRIVATE\n"
        for kind in ("function", "variable")
    ]
    for node in header_types(release).values():
        name = node.get("name", "")
        if node.tag == "class-decl" and name.startswith("ketama_"):
            has_room = GROWING.fullmatch(name) or node.find("*/*[@name='reserved']") is not None
            if has_room or node.get("is-declaration-only"):
                rules.append(f"[suppress_type]\ntype_kind = struct\nname = {name}\n")
    return "".join(rules)


def check_library(release: Version, today: Version, soname: str) -> None:
    before, now = (version.folder / "lib" / soname for version in (release, today))
    require(now.exists(), f"{soname} is no longer installed")
    with scratch({"rules": suppressions(release)}) as folder:
        flags = ["--fail-no-debug-info", "--no-added-syms", "--no-default-suppression"]
        run(["abidiff", *flags, "--suppressions", "rules", before, now], folder)


def public_symbols(version: Version, soname: str) -> set[tuple[str, str]]:
    listing = run(["nm", "--dynamic", "--defined-only", version.folder / "lib" / soname]).stdout
    return set(re.findall(r" (ketama_\w+)@@(\S+)", listing))


def check_symbol_versions(release: Version, today: Version, soname: str) -> None:
    """The loader checks only versions at start-up, so a new function needs a new one."""
    before, now = (public_symbols(each, soname) for each in (release, today))
    released = {node for _, node in before}
    require("KETAMA_1" in released, "cannot list the release's symbols")
    require_none(
        [
            f"{name} is new, but has the version {node}: add it to lib/added-functions"
            for name, node in sorted(now - before)
            if node in released
        ]
    )


def checks(release: Version, today: Version) -> Iterator[Check]:
    yield "the headers' types and constants", partial(check_headers, release, today)
    for soname in "libketama.so.1", "libketama-client.so.1":
        yield soname, partial(check_library, release, today, soname)
        yield f"the versions in {soname}", partial(check_symbol_versions, release, today, soname)
