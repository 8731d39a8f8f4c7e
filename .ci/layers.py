#!/usr/bin/env python3
"""Checks that imports point down: between the library's folders, and between the files of each.

A file may use what the modules around it define. Tests and the engine's audit are not checked.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# From the top down, as in ARCHITECTURE.md. A folder may import only from those after it.
ORDER = (
    "api distributed certificate formats samples montage raster exact solve tighten labelling"
    " search seams submodel messages flow presolve relaxation engine subproblem model base"
    " kernels"
).split()

Module = tuple[str, ...]


def modules() -> dict[Module, str]:
    """The code of each of the library's modules, without comments and tests."""
    found = {}
    for folder, prefix in ((ROOT / "src", ()), (ROOT / "kernels/src", ("kernels",))):
        for file in sorted(folder.rglob("*.rs")):
            parts = file.relative_to(folder).with_suffix("").parts
            if parts[0] != "bin" and not {"tests", "audit"} & set(parts):
                code = re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", file.read_text("utf-8"))[0]
                name = parts[:-1] if parts[-1] in ("mod", "lib") else parts
                found[prefix + name] = re.sub(r"//.*", "", code)
    return found


def expand(tree: str) -> Iterator[Module]:
    """The paths of a use tree such as `a::{b, c::{d, e}}`."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        items = ",".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())
        tree = tree[: group.start()] + items + tree[group.end() :]
    for path in tree.split(","):
        yield tuple(path.split()[0].removesuffix("::self").split("::"))


class Library:
    def __init__(self) -> None:
        self.code = modules()

    def uses(self, module: Module) -> Iterator[Module]:
        for tree in re.findall(r"\buse ([\w:]+(?:\{[^;]*\})?)[^;]*;", self.code[module]):
            yield from expand(tree)

    def imports(self, module: Module) -> set[Module]:
        """The modules that define what this one names."""
        inline = re.findall(r"\b(?:crate|super)(?:::\w+)+\b(?!::)", self.code[module])
        paths = [*self.uses(module), *(tuple(path.split("::")) for path in inline)]
        return {home for path in paths if (home := self.home(module, path)) is not None}

    def home(self, module: Module, path: Module) -> Module | None:
        """The module that defines `path`, following re-exports. None if it is another crate's."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.code:
            return None
        for name in path:
            if name == "crate":
                module = ()
            elif name == "super":
                module = module[:-1]
            elif (*module, name) in self.code:
                module = (*module, name)
            elif name != "self":
                source = next((use for use in self.uses(module) if use[-1] == name), None)
                return self.home(module, source) if source else module
        return module


def faults() -> Iterator[str]:
    library = Library()
    for folder in sorted({module[0] for module in library.code if module} - set(ORDER)):
        yield f"{folder} has no place in the order of the folders"
    place = {folder: at for at, folder in enumerate(ORDER)}
    graph = {}
    for module in filter(None, library.code):
        graph[module] = {used for used in library.imports(module) if used != module[: len(used)]}
        for used in sorted(graph[module]):
            if place.get(used[0], len(ORDER)) < place.get(module[0], 0):
                yield f"{'/'.join(module)} imports {'/'.join(used)}, which is above it"
    while True:
        try:
            TopologicalSorter(graph).prepare()
            return
        except CycleError as error:
            circle = error.args[1][::-1]
            yield "files import in a circle: " + " -> ".join("/".join(file) for file in circle)
            graph[circle[0]].remove(circle[1])


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
