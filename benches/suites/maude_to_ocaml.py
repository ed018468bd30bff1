#!/usr/bin/env python3
"""Turns the Maude twin of a REC program into an OCaml program that prints the same normal forms.

usage: maude_to_ocaml.py TWIN.maude OUT.ml

The twin is the one that `burlap convert --to maude` prints, with one declaration on each line. Every symbol becomes a
constructor of one type, and every symbol with equations also a function, whose last case builds the stuck call. The terms
to evaluate are data in postfix order, because ocamlopt would take minutes over thousands of them as code.
"""

import re
import sys
from collections import defaultdict
from pathlib import Path

NAME = re.compile(r"[^\s(),]+")
TOKEN = re.compile(r"[^\s(),]+\(?|\)")


class Signature:
    """The symbols of a module, numbered in the order of their declarations."""

    def __init__(self, twin: str) -> None:
        declared = re.findall(r"^  op (\S+) : (.*?)-> \S+( \[ctor\])? \.$", twin, re.MULTILINE)
        self.numbers = {name: number for number, (name, _, _) in enumerate(declared)}
        self.arities = {name: len(sorts.split()) for name, sorts, _ in declared}
        self.functions = [name for name, _, is_constructor in declared if not is_constructor]

    def constructor(self, name: str) -> str:
        return f"C{self.numbers[name]}"

    def arguments(self, name: str) -> list[str]:
        return [f"a{place}" for place in range(self.arities[name])]

    def general_term(self, name: str) -> str:
        """Returns the symbol applied to variables, in Maude's notation."""
        return f"{name}({', '.join(self.arguments(name))})" if self.arities[name] else name

    def translate(self, term: str, makes_calls: bool) -> str:
        """Returns a term as an OCaml expression if it makes calls, and otherwise as a pattern or a value."""

        def symbol(match: re.Match[str]) -> str:
            name = match[0]
            if name not in self.numbers:
                return {"differ?": "differ", "yes?": "Yes"}.get(name, name.partition(":")[0].lower())
            if makes_calls and name in self.functions:
                return f"f{self.numbers[name]}" + ("" if self.arities[name] else "()")
            return self.constructor(name)

        return NAME.sub(symbol, term)


def case(signature: Signature, left: str, right: str, conditions: str) -> str:
    """Returns an equation as a case of its function. A repeated variable becomes a new one and a test."""
    tests: list[str] = []
    seen: set[str] = set()

    def distinct(match: re.Match[str]) -> str:
        if match[0] not in seen:
            seen.add(match[0])
            return match[0]
        tests.append(f"{match[0]} = again{len(tests)}")
        return f"again{len(tests) - 1}"

    arguments = left[left.find("(") :] if "(" in left else "()"
    pattern = re.sub(r"\bx\d+", distinct, signature.translate(arguments, makes_calls=False))
    for condition in filter(None, conditions.split(" /\\ ")):
        tests.append(" = ".join(signature.translate(side, makes_calls=True) for side in condition.split(" = ")))
    guard = f" when {' && '.join(tests)}" if tests else ""
    return f"  | {pattern}{guard} -> {signature.translate(right, makes_calls=True)}\n"


def functions(signature: Signature, twin: str) -> str:
    cases = defaultdict(list)
    for left, right, conditions in re.findall(r"^  c?eq (.*?) = (.*?)(?: if (.*))? \.$", twin, re.MULTILINE):
        cases[left.partition("(")[0]].append(case(signature, left, right, conditions))
    text = "let rec differ (one, other) = if one = other then No else Yes\n"
    for name in signature.functions:
        stuck = signature.translate(signature.general_term(name), makes_calls=False)
        text += f"and f{signature.numbers[name]} = function\n{''.join(cases[name])}"
        text += f"  | ({', '.join(signature.arguments(name))}) -> {stuck}\n"
    return text


def postfix(signature: Signature, term: str) -> str:
    """Returns the numbers of a term's symbols, each after those of its arguments."""
    numbers, unfinished = [], []
    for token in TOKEN.findall(term):
        if token.endswith("("):
            unfinished.append(signature.numbers[token[:-1]])
        else:
            numbers.append(unfinished.pop() if token == ")" else signature.numbers[token])
    return " ".join(map(str, numbers))


def program(twin: str) -> str:
    signature = Signature(twin)
    variants, applications, printers = "", "", ""
    for name, number in signature.numbers.items():
        arguments, term = signature.arguments(name), signature.general_term(name)
        variants += f" | {signature.constructor(name)}" + (" of " + " * ".join("t" for _ in arguments)) * bool(
            arguments
        )
        stack = "".join(f"{argument} :: " for argument in reversed(arguments))
        applications += f"  | {number}, {stack}rest -> {signature.translate(term, makes_calls=True)} :: rest\n"
        inside = '; put ","; '.join(f"show {argument}" for argument in arguments)
        shown = f'put "{name}("; {inside}; put ")"' if arguments else f'put "{name}"'
        printers += f"  | {signature.translate(term, makes_calls=False)} -> {shown}\n"
    terms = re.findall(r"^reduce in REC : (.*) \.$", twin, re.MULTILINE)
    data = "\n".join(postfix(signature, term) for term in terms)
    return f"""type t = Yes | No{variants}
{functions(signature, twin)}
let apply stack symbol = match int_of_string symbol, stack with
{applications}  | _ -> assert false
let put = print_string
let rec show = function
{printers}  | Yes | No -> assert false
let evaluate line = List.iter show (List.fold_left apply [] (String.split_on_char ' ' line)); put "\\n"
let () = List.iter evaluate (String.split_on_char '\\n' "{data}")
"""


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(program(Path(sys.argv[1]).read_text()))
