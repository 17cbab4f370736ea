"""Taking off what Markdown wraps around data. Lines are emptied, not removed, so rows keep their numbers."""

import re

from celadon.files.tables.vocabulary import is_number_like
from celadon.model.errors import InputError

_FENCE = re.compile(r"^ {0,3}(?:`{3,}|~{3,})[\w ={}.\"-]{0,80}$", re.MULTILINE)
_RULE_CELL = re.compile(r"\s*:?-+:?\s*")
_EMPHASIS = re.compile(r"\*\*|`")


def without_fences(text: str) -> str:
    """The text without the fences of code blocks."""
    return _FENCE.sub("", text) if "```" in text or "~~~" in text else text


def bare_table(text: str, label: str) -> str | None:
    """The table without its rule, outer pipes and emphasis, and prose as comments. None if there is none."""
    if text.find("|", 0, 2**16) < 0 or not any(map(_is_rule, text[: 2**16].split("\n")[1:])):
        return None
    lines = text.split("\n")
    start = next((index for index, line in enumerate(lines) if index and _is_rule(line)), None)
    if start is None or "|" not in lines[start - 1]:
        return None
    rule = lines[start]
    has_outer_pipes = rule.lstrip().startswith("|")
    above = [_as_comment(line) if "|" in line else line for line in lines[: start - 1]]
    rows, has_ended = [lines[start - 1], ""], False
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        if has_ended and _is_rule(line):
            raise InputError(f"{label}, row {number}: a second table begins here. Keep one table to a file.")
        is_row = "|" in line or is_number_like(line)
        has_ended |= not is_row
        if has_ended and is_row:  # only the table's own shape tells a row from prose such as 1 | r_j | Lmax
            is_row = line.lstrip().startswith("|") if has_outer_pipes else line.count("|") == rule.count("|")
        rows.append(line if is_row else _as_comment(line))
    bare = _EMPHASIS.sub("", "\n".join(above + rows)).split("\n")
    return "\n".join(map(_without_outer_pipes, bare) if has_outer_pipes else bare)


def _is_rule(line: str) -> bool:
    if "|" not in line or "-" not in line:
        return False
    return all(map(_RULE_CELL.fullmatch, _without_outer_pipes(line).split("|")))


def _as_comment(line: str) -> str:
    return f"# {line.replace('|', ' ')}" if line.strip() else ""


def _without_outer_pipes(line: str) -> str:
    return line.strip().removeprefix("|").removesuffix("|")
