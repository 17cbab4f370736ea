"""A column of text, such as the families A and B, for a parameter that formulas only tell apart."""

import unicodedata

from celadon.files.tables.grid import Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import Role
from celadon.files.tables.time_units import stands_for_a_number
from celadon.files.tables.vocabulary import folded, is_missing
from celadon.model.errors import quote
from celadon.model.formulas.tree import ZERO, Node, Op, applied, named
from celadon.model.problem.statement import Statement


def holds_text(layout: Layout, rows: list[Row], role: Role) -> bool:
    """Whether a parameter's column has words, and no number."""
    if not role.is_parameter:
        return False
    cells = [row.cell(layout.columns[role]) for row in rows]
    return not any(map(stands_for_a_number, cells)) and not all(map(is_missing, cells))


def category_numbers(layout: Layout, rows: list[Row], role: Role, statement: Statement) -> list[float]:
    """A number for each word, if no result can depend on which. None is 0, which `previous` has at first."""
    column, name = layout.columns[role], role.key
    for who, tree in statement.typed_trees.items():
        if not _only_compares(tree, name):
            raise layout.fault(
                rows[0],
                f"{role.noun} is {quote(rows[0].cell(column))}. {who} needs numbers for it. "
                f"Text will do only where it is just compared, as in {name} != previous({name}).",
                column,
            )
    numbers: dict[str, int] = {}
    spellings: dict[str, str] = {}
    words = [unicodedata.normalize("NFC", row.cell(column)) for row in rows]
    for row, word in zip(rows, words, strict=True):
        if is_missing(word):
            shown = quote(word) if word else "blank"
            raise layout.fault(
                row, f"{role.noun} is {shown}. Give each job a word or a number for it.", column
            )
        if (other := spellings.setdefault(folded(word).rstrip("."), word)) != word:
            message = f"{quote(word)} and {quote(other)} may be the same or not. Spell them alike, or apart."
            raise layout.fault(row, message, column)
        numbers.setdefault(word, len(numbers) + 1)
    layout.numbered.append(role)
    return [numbers[word] for word in words]


def _only_compares(tree: Node, name: str) -> bool:
    """Whether the name is read only to ask if the job before has the same value, or if there is none."""
    own, previous = named(name), applied(Op.PREVIOUS, named(name))
    if tree.op is Op.EQUAL and set(tree.parts) in ({own, previous}, {previous, ZERO}):
        return True
    return tree != own and all(_only_compares(part, name) for part in tree.parts)
