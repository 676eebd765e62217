"""Putting many mutants into one source file: each behind a switch, or each as it is.

Comments mark the stretch that each mutant has changed, so that a compiler's error can be laid at its door.
"""

import re
from dataclasses import dataclass
from functools import cache

import tree_sitter_rust
from tree_sitter import Language, Node, Parser

from .listing import Mutant

ORDERINGS = (b"<", b"<=", b">", b">=")
OPERATIONS = ("binary_expression", "compound_assignment_expr", "unary_expression")
ITEMS = ("function_item", "const_item", "static_item")
# Of two wrappers around the same bytes, the lower lies outside.
BODY, EXPRESSION, COMPARISON = range(3)


@dataclass(frozen=True)
class Wrapper:
    """Text to put around some bytes, and perhaps in the place of the mutant's own."""

    mutant: Mutant
    start: int
    end: int
    before: str = ""
    after: str = ""
    instead: str | None = None
    depth: int = EXPRESSION


@cache
def _root(source: bytes) -> Node:
    return Parser(Language(tree_sitter_rust.language())).parse(source).root_node


def _around(source: bytes, mutant: Mutant, kinds: tuple[str, ...]) -> Node | None:
    """The innermost node of one of these kinds that holds the mutant's first byte."""
    node = _root(source).descendant_for_byte_range(mutant.start, mutant.start + 1)
    while node and node.type not in kinds:
        node = node.parent
    return node


def item_of(source: bytes, mutant: Mutant) -> tuple[int, int]:
    """The bytes of the function or the constant that holds a mutant."""
    node = _around(source, mutant, ITEMS)
    return (node.start_byte, node.end_byte) if node else (mutant.start, mutant.end)


def _branch(source: bytes, mutant: Mutant, start: int, end: int) -> Wrapper:
    mutated = source[start : mutant.start].decode() + mutant.replacement + source[mutant.end : end].decode()
    return Wrapper(mutant, start, end, f"(if crate::switch::is_on({mutant.number}) {{ {mutated} }} else {{ ", " })")


def _body(mutant: Mutant) -> Wrapper:
    mutated, original = "", ""
    if mutant.return_type.startswith("-> impl Iterator"):
        mutated, original = "crate::switch::Either::Mutated", "crate::switch::Either::Original"
    before = f"if crate::switch::is_on({mutant.number}) {{ {mutated}({mutant.replacement}) }} else {{ {original}({{"
    return Wrapper(mutant, mutant.start, mutant.end, before, "}) }", depth=BODY)


def _comparison(source: bytes, mutant: Mutant, node: Node) -> Wrapper:
    original = source[mutant.start : mutant.end].decode()
    answer = f"crate::switch::answer({mutant.number}, *l {original} *r, *l {mutant.replacement} *r)"
    after = f")) {{ (l, r) => {answer} }})"
    return Wrapper(mutant, node.start_byte, node.end_byte, "(match (&(", after, "), &(", COMPARISON)


def _operation(source: bytes, mutant: Mutant, is_first_here: bool) -> Wrapper | None:
    token = _root(source).descendant_for_byte_range(mutant.start, mutant.end)
    node = token and token.parent
    if not node or node.type not in OPERATIONS:
        return None
    if source[mutant.start : mutant.end] in ORDERINGS and is_first_here:
        return _comparison(source, mutant, node)
    # Another operator may bind otherwise, so the whole chain is parsed again.
    while node.type == "binary_expression" and node.parent and node.parent.type == "binary_expression":
        node = node.parent
    return _branch(source, mutant, node.start_byte, node.end_byte)


def _switch(source: bytes, mutant: Mutant, is_first_here: bool) -> Wrapper | None:
    match mutant.genre:
        case "FnValue":
            return _body(mutant)
        case "BinaryOperator" | "UnaryOperator":
            return _operation(source, mutant, is_first_here)
        case "MatchArmGuard":
            return _branch(source, mutant, mutant.start, mutant.end)
        case "MatchArm" if pattern := _around(source, mutant, ("match_pattern",)):
            guard = f" if !crate::switch::is_on({mutant.number})"
            return Wrapper(mutant, pattern.start_byte, pattern.end_byte, after=guard)
        case "StructField" if literal := _around(source, mutant, ("struct_expression",)):
            return _branch(source, mutant, literal.start_byte, literal.end_byte)
    return None


def can_be_switched(source: bytes, mutant: Mutant) -> bool:
    """As far as the syntax tells. The compiler has the last word."""
    return _switch(source, mutant, True) is not None


def _wrapped(source: bytes, wrappers: list[Wrapper]) -> bytes:
    # At one offset, wrappers close from the inside, then open from the outside, and then bytes are replaced.
    closes, opens, replaces = range(3)
    edits = []
    for rank, wrapper in enumerate(sorted(wrappers, key=lambda it: (it.start, -it.end, it.depth))):
        mutant = wrapper.mutant
        edits.append((wrapper.start, opens, rank, wrapper.start, f" /*<{mutant.number}*/ {wrapper.before}"))
        edits.append((wrapper.end, closes, -rank, wrapper.end, f"{wrapper.after} /*{mutant.number}>*/ "))
        if wrapper.instead is not None:
            edits.append((mutant.start, replaces, rank, mutant.end, wrapper.instead))
    pieces, done = [], 0
    for start, _, _, end, text in sorted(edits):
        pieces += [source[done:start], text.encode()]
        done = end
    return b"".join(pieces) + source[done:]


def switched(source: bytes, mutants: list[Mutant]) -> bytes:
    """Each mutant becomes `if is_on(N) { mutated } else { original }`."""
    first_at = {mutant.start: mutant for mutant in reversed(mutants)}
    wrappers = (_switch(source, mutant, first_at[mutant.start] is mutant) for mutant in mutants)
    return _wrapped(source, [wrapper for wrapper in wrappers if wrapper])


def applied(source: bytes, mutants: list[Mutant]) -> bytes:
    """Each mutant as `cargo mutants` would make it. No two may be in one item."""
    return _wrapped(source, [Wrapper(it, *item_of(source, it), instead=it.replacement) for it in mutants])


def marked(text: bytes) -> dict[int, range]:
    """The bytes that each mutant has changed in a text that was made here, by its number."""
    starts = {int(found[1]): found.start() for found in re.finditer(rb"/\*<(\d+)\*/", text)}
    return {int(found[1]): range(starts[int(found[1])], found.end()) for found in re.finditer(rb"/\*(\d+)>\*/", text)}
