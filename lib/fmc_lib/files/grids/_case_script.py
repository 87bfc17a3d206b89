"""What a MATPOWER case file assigns. Each statement is followed, named as left out, or refused by line."""

import re

from fmc_lib.files import Source, listed
from fmc_lib.files.grids._matlab import number, statements
from fmc_schemas.faults import refuse, shown

MATRICES = ("bus", "gen", "branch", "dcline")
_ASSIGNMENT = re.compile(r"(.*?)(?<![=~!<>])=(?!=)(.*)", re.S)
_KEYWORD = re.compile(
    r"(function|if|elseif|else|for|parfor|while|switch|case|otherwise|try|catch|return"
    r"|end(?:if|for|while|switch|function|_try_catch)?)\b(.*)",
    re.S,
)
# A function gets copies of its arguments. Only these, and scripts, reach the file's own variables.
_REACHING = re.compile(r"\b(eval|evalc|evalin|feval|assignin|run|source)\s*\(|^(load|clear\w*|error)\b")
_HARMLESS = {"clc", "close", "format", "warning", "tic", "toc", "figure", "hold", "grid", "axis", "disp"}


class _Block:
    """An `if` or a loop. None stands for what only running the file would tell."""

    def __init__(self, line: int, condition: bool | None) -> None:
        self.line, self.runs, self._taken = line, condition, condition

    def turn(self, condition: bool | None) -> None:
        if self._taken or condition is False:
            self.runs = False
        else:
            self.runs = None if self._taken is None else condition
            self._taken = condition


class CaseScript:
    def __init__(self, source: Source, with_costs: bool = False) -> None:
        self._wanted = (*MATRICES, "gencost") if with_costs else MATRICES
        self.matrices: dict[str, tuple[int, str]] = {}  # the line of each, and what its brackets hold
        self._source, self._faults = source, list[str]()
        self._variables: dict[str, float | None] = {}
        self._blocks: list[_Block] = []
        self._unused: dict[str, None] = {}
        self._idle: list[int] = []
        found = list(statements(source.text()))
        self._prefix = _prefix([text for _, text, _ in found])
        for count, (line, text, closed) in enumerate(found):
            if not closed:
                name = re.split(r"[\s=]", text, maxsplit=1)[0][:40]
                self._complain(line, f"{name} is not closed with its bracket; is the file cut short?")
            elif not self._follow(line, text, first=not count):
                self._idle += [later for later, _, _ in found[count + 1 :]]
                break
        else:
            for block in self._blocks:
                self._complain(block.line, "this block has no 'end'; is the file cut short?")
        refuse(self._faults)
        if self._unused:
            source.note(f"left out, as the model has no place for them: {listed(list(self._unused), 30)}")
        if lines := sorted(set(self._idle)):
            shortened = ", ".join(map(str, lines[:8])) + (f" and {len(lines) - 8} more" if lines[8:] else "")
            source.note(f"left out, as they never run or change no data: the statements of line {shortened}")

    @property
    def base_mva(self) -> float | None:
        return self._variables.get(self._prefix + "baseMVA")

    def _complain(self, line: int, fault: str) -> None:
        self._faults.append(f"{self._source.name}: line {line}: {fault}")

    def _refuse(self, line: int, text: str) -> None:
        self._complain(
            line,
            f"{shown(' '.join(text.split()))} changes the data, or may, and the file is never run; "
            "load it in MATPOWER and write it with savecase",
        )

    @property
    def _runs(self) -> bool | None:
        states = {block.runs for block in self._blocks}
        return False if False in states else None if None in states else True

    def _follow(self, line: int, text: str, first: bool = False) -> bool:
        """False where the case's function ends."""
        if not (keyword := _KEYWORD.match(text)):
            if self._runs is False:
                self._idle.append(line)
            else:
                self._statement(line, text)
            return True
        word, rest = keyword[1], keyword[2].strip()
        if word == "function" or (word.startswith("end") and not self._blocks):
            return first or word != "function"
        if word == "return":
            if self._runs is None:
                self._refuse(line, text)
            return not self._runs
        # In a loop, a later statement may have changed a variable.
        known = {} if any(block.runs is None for block in self._blocks) else self._variables
        worth = number(rest, known) if word in ("if", "elseif") else None
        condition = True if word == "else" else None if worth is None else bool(worth)
        if word.startswith("end"):
            self._blocks.pop()
        elif word in ("if", "for", "parfor", "while", "switch", "try"):
            self._blocks.append(_Block(line, condition))
        elif self._blocks:
            self._blocks[-1].turn(condition)
        if word.endswith("for") and (counter := _ASSIGNMENT.match(rest)):
            self._variables[counter[1].strip("( ")], rest = None, counter[2]
        if word in ("else", "try", "otherwise") and rest and not _KEYWORD.match(rest):
            self._follow(line, rest)
        # A statement may follow a condition with no comma between them.
        elif _ASSIGNMENT.match(rest) or _REACHING.search(rest) or re.search(r"\b(return|if)\b", rest):
            self._refuse(line, text)
        return True

    def _statement(self, line: int, text: str) -> None:
        empty = not self.matrices and self.base_mva is None
        assignment = _ASSIGNMENT.match(text)
        if text == "define_constants" or (empty and re.fullmatch(r"clear\w*( \w+)*", text)):
            return
        if assignment and assignment[1].count("(") == assignment[1].count(")") and not _REACHING.search(text):
            self._assign(line, text, assignment[1].strip(), assignment[2], empty)
        elif not _REACHING.search(text) and (
            text.split()[0] in _HARMLESS or re.fullmatch(r"[\w.]+\s*\(.*\)", text, re.S)
        ):
            self._idle.append(line)
        else:
            self._refuse(line, text)

    def _assign(self, line: int, text: str, target: str, given: str, empty: bool) -> None:
        case, field = self._prefix.rstrip("."), target.removeprefix(self._prefix)
        data = {self._prefix + name for name in (*self._wanted, "baseMVA")}
        names = re.findall(r"[A-Za-z]\w*(?:\.\w+)?", target)
        changed = names if target.startswith("[") else names[:1]
        literal = re.fullmatch(r"([\s.]*)\[([^\[\]]*)\]", given)
        worth = number(given, self._variables) if self._runs and changed == [target] else None
        settled = rf"toggle_dcline\({case},'on'\)" + (r"|struct(\(\))?|\[\]" if empty else "")
        if target in data and field in self._wanted and literal and self._runs:
            self.matrices[field] = line + text.count("\n", 0, text.index("[")), literal[2]
        elif target == case and re.fullmatch(settled, "".join(given.split())):
            pass
        elif {case, *data} & set(changed) and (field != "baseMVA" or worth is None):
            self._refuse(line, text)
        else:
            self._variables |= dict.fromkeys(changed, worth)
            is_used = target in data or field == "version" or "idx_" in given
            if not is_used and (worth is None or "." in target):
                self._unused |= dict.fromkeys(changed)


def _prefix(texts: list[str]) -> str:
    """Such as `mpc.`. Version 1 has none, as it returns each matrix by itself."""
    returned = re.match(r"function\b([^=]*)=", texts[0]) if texts else None
    names = re.findall(r"\w+", returned[1]) if returned else []
    if "bus" in names:
        return ""
    holders = [found[1] for text in texts if (found := re.match(r"(\w+)\.bus\s*=", text))]
    return f"{(names or (['mpc'] if 'mpc' in holders else holders) or ['mpc'])[0]}."
