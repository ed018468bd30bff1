"""Checks the layering: the command line imports only the library, and no source files import each other in a circle."""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

PATH = re.compile(r"\b((?:\w+::)+)(\w+|\{)")


def modules(root: Path) -> dict[Module, Path]:
    found = {}
    for file in root.rglob("*.rs"):
        parts = file.relative_to(root).with_suffix("").parts
        found[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = file
    return found


def paths(code: str) -> Iterator[Module]:
    """Every path in the code. A group in braces gives one for each of its members."""
    for match in PATH.finditer(code):
        head = tuple(match[1].split("::")[:-1])
        members = re.split(r",\s*", code[match.end() : code.find("}", match.end())]) if match[2] == "{" else [match[2]]
        yield from (head + tuple(re.findall(r"\w+", member)) for member in members)


def imports(module: Module, files: dict[Module, Path]) -> set[Path]:
    """The files that a module names. A path through a parent's re-export counts as naming that parent."""
    code = re.sub(r"//.*", "", files[module].read_text())
    product, _, tests = code.partition("\nmod tests {")
    named = set()
    for part, home in ((product, module), (tests, (*module, "tests"))):
        for path in paths(part):
            if path[0] == "crate":
                path = path[1:]
            elif path[0] in ("self", "super") or (*home, path[0]) in files:
                path = home[: len(home) - path.count("super")] + tuple(p for p in path if p not in ("self", "super"))
            else:
                continue
            named.add(next(files[path[:end]] for end in range(len(path), -1, -1) if path[:end] in files))
    return named - {files[module]}


def main() -> int:
    problems = [
        f"{file} names an inner crate; the command line imports only `burlap::`"
        for file in Path("src/cli").rglob("*.rs")
        if re.search("burlap_(engine|frontends)", file.read_text())
    ]
    for root in ("engine/src", "frontends/src", "src"):
        files = modules(Path(root))
        try:
            TopologicalSorter({file: imports(module, files) for module, file in files.items()}).prepare()
        except CycleError as error:
            problems.append("these files import each other: " + " <- ".join(map(str, error.args[1])))
    print("\n".join(problems) or "the layers are in order")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
