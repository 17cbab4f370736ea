"""Taking off what Markdown wraps around data. Lines are emptied, not removed, so rows keep their numbers."""

import re

_FENCE = re.compile(r"^ {0,3}(?:`{3,}|~{3,})[\w ={}.\"-]{0,80}$", re.MULTILINE)
_RULE_CELL = re.compile(r"\s*:?-+:?\s*")
_EMPHASIS = re.compile(r"\*\*|`")


def without_fences(text: str) -> str:
    return _FENCE.sub("", text) if "```" in text or "~~~" in text else text


def bare_table(text: str) -> str | None:
    """The text without the rule, the outer pipes and the emphasis of its table. None if it has no table."""
    first_pipe = text.find("|", 0, 2**16)
    if first_pipe < 0:
        return None
    rule_start = text.find("\n", first_pipe) + 1
    rule, _, below = text[rule_start:].partition("\n")
    if "|" not in rule or not all(map(_RULE_CELL.fullmatch, _without_outer_pipes(rule).split("|"))):
        return None
    lines = _EMPHASIS.sub("", f"{text[:rule_start]}\n{below}").split("\n")
    has_outer_pipes = rule.lstrip().startswith("|")
    return "\n".join(map(_without_outer_pipes, lines) if has_outer_pipes else lines)


def _without_outer_pipes(line: str) -> str:
    return line.strip().removeprefix("|").removesuffix("|")
