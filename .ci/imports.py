"""Checks the layout that docs/architecture.md describes.

Imports point down the layers, and no files import each other in a circle. The command line imports only the library, the
engine names no flag, and every file opens by saying what it is for.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

# The layers of each folder, from the bottom up. A part may import only the parts of lower layers.
LAYERS = {
    "engine/src": [
        "base",
        "store",
        "devices",
        "machine",
        "jit explore",
        "net",
        "rewrite multiset stack peephole expander",
    ],
    "engine/src/explore": [
        "encoding identity",
        "space states",
        "ranks findings",
        "checkpoint",
        "request",
        "search",
        "report",
        "questions",
    ],
    "engine/src/rewrite/fast": [
        "item stamp allowance ledger threads",
        "rules",
        "core",
        "interpreter",
        "memo calls native no_native",
        "workers",
        "evaluator",
        "worker",
    ],
}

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


def upward_imports(root: str, files: dict[Module, Path]) -> Iterator[str]:
    """Reports each import that points up or sideways in the layers of a folder, and each part that is in no layer."""
    names = {file: module for module, file in files.items()}
    for folder, layers in LAYERS.items():
        if not Path(folder).is_relative_to(root):
            continue
        parent = Path(folder).relative_to(root).parts
        heights = {part: height for height, layer in enumerate(layers) for part in layer.split()}
        parts = {module: module[len(parent)] for module in files if module[: len(parent)] == parent != module}
        for module, part in parts.items():
            if part not in heights:
                yield f"{files[module]} is in no layer; add `{part}` to LAYERS in .ci/imports.py"
                continue
            for imported in imports(module, files):
                other = parts.get(names[imported], part)
                if other != part and heights.get(other, -1) >= heights[part]:
                    yield f"{files[module]} imports {imported}, which is not in a lower layer"


def circles(files: dict[Module, Path]) -> Iterator[str]:
    try:
        TopologicalSorter({file: imports(module, files) for module, file in files.items()}).prepare()
    except CycleError as error:
        yield "these files import each other: " + " <- ".join(map(str, error.args[1]))


def misplaced_text(file: Path) -> Iterator[str]:
    """Reports what a file must say and does not, or says and must not."""
    text = file.read_text()
    if not text.startswith(("//!", "#![doc")):
        yield f"{file} does not open with a comment that says what it is for"
    if file.is_relative_to("src/cli") and re.search("burlap_(engine|frontends)", text):
        yield f"{file} names an inner crate; the command line imports only `burlap::`"
    if file.is_relative_to("engine") and (flag := re.search(r"(?<![\w-])--[a-z][a-z-]+", text)):
        yield f"{file} names the flag {flag[0]}; the engine reports typed causes, and the library words them"


def main() -> int:
    problems: list[str] = []
    for root in ("engine/src", "frontends/src", "src"):
        files = modules(Path(root))
        problems += circles(files)
        problems += upward_imports(root, files)
        for file in files.values():
            problems += misplaced_text(file)
    print("\n".join(problems) or "the layers are in order")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
