"""The little of MATLAB's language that a case file needs: its statements, and arithmetic on numbers."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

# After a name or a bracket, a quote transposes.
_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_COMMENT = re.compile(rf"({_STRING})|(\.\.\.).*|[%#].*")
_MARK = re.compile(rf"{_STRING}|\.\.\.\n|[\[\](){{}};,\n]")
_LONGEST_SUM = 200
_CONSTANTS = {"true": 1.0, "false": 0.0, "pi": math.pi, "Inf": math.inf, "inf": math.inf}
_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.And: lambda *terms: all(terms),
    ast.Or: lambda *terms: any(terms),
}


def statements(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each with the line on which it starts, and whether its brackets are closed."""
    text = _without_comments(text) + "\n"
    start, depth, line = 0, 0, 1
    for mark in _MARK.finditer(text):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth == 0 and mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement, True
            line += text.count("\n", start, mark.end())
            start = mark.end()
    if rest := text[start:].strip():
        yield line, rest, False


def number(text: str, variables: Mapping[str, float | None]) -> float | None:
    """None unless it is plain arithmetic on known numbers. Python's parser reads it, and nothing runs it."""

    def worth(node: ast.expr) -> float:
        kind: type
        terms: list[ast.expr]
        match node:
            case ast.Constant(value=int() | float() as constant):
                return float(constant)
            case ast.Name() | ast.Attribute():
                name = ast.unparse(node)
                if (known := variables.get(name, _CONSTANTS.get(name))) is not None:
                    return known
                raise KeyError(name)
            case ast.Call(func=ast.Name(id="sqrt"), args=[term]):
                return math.sqrt(worth(term))
            case ast.BinOp():
                kind, terms = type(node.op), [node.left, node.right]
            case ast.UnaryOp():
                kind, terms = type(node.op), [node.operand]
            case ast.BoolOp():
                kind, terms = type(node.op), node.values
            case ast.Compare(ops=[comparison]):
                kind, terms = type(comparison), [node.left, *node.comparators]
            case _:
                raise KeyError(node)
        return float(_OPERATIONS[kind](*map(worth, terms)))

    # The two languages group a chain of powers differently.
    if len(text) > _LONGEST_SUM or text.count("^") > 1:
        return None
    for theirs, ours in (("...\n", " "), ("^", "**"), ("~=", "!="), ("&&", " and "), ("||", " or ")):
        text = text.replace(theirs, ours)
    try:
        return worth(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, KeyError, ValueError, ArithmeticError):
        return None


def _without_comments(text: str) -> str:
    """Lines keep their numbers."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append(
            "" if depth else _COMMENT.sub(r"\1\2", line) if re.search(r"[%#]|\.\.\.", line) else line
        )
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "\n".join(lines)
