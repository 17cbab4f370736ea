"""What is said about columns once they have their roles. None that bears on the problem goes in silence."""

from celadon.files.tables import vocabulary
from celadon.files.tables.choices import Choices
from celadon.files.tables.columns import Column, example, unused_columns
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import (
    BASIC_TIMES,
    DEADLINES,
    NAMES,
    PREDECESSORS,
    RATES,
    RELEASE_DATES,
    ROLES,
    names_deadlines,
    role_of,
)
from celadon.files.tables.time_units import stands_for_a_number


def refuse_doubtful_titles(layout: Layout, columns: list[Column], choices: Choices) -> None:
    """Refuse a header that may name what the table lacks, as a_j may name the basic times."""
    has_times = choices.rate_column is not None or choices.has_common_time
    for role in ROLES:
        if role in layout.columns or (role is BASIC_TIMES and has_times):
            continue
        for column in unused_columns(layout, columns):
            fits = column.is_positive if role is BASIC_TIMES else column.is_measured
            if fits and role.may_be_named_by(column.title):
                raise layout.fault(
                    layout.top_row(),
                    f"{layout.column_name(column.index)} may hold {role.noun}. "
                    f"If so, pass {example(layout, columns, {role: column.index})}; "
                    f"if not, {example(layout, columns, {})}.",
                )


def refuse_doubtful_numbering(layout: Layout, columns: list[Column]) -> None:
    """Predecessors name the jobs by number if nothing names them. An index may number them otherwise."""
    if PREDECESSORS not in layout.columns or NAMES in layout.columns:
        return
    if not any(layout.filled_cells(layout.columns[PREDECESSORS])):
        return
    for column in unused_columns(layout, columns):
        cells = list(filter(vocabulary.is_number_like, column.cells))
        from_1 = [str(number) for number in range(1, len(cells) + 1)]
        if column.is_row_label and 2 * len(cells) > len(column.cells) and cells != from_1:
            raise layout.fault(
                layout.top_row(),
                f"the predecessors may refer to {layout.column_name(column.index)}. "
                f"If so, pass {example(layout, columns, {NAMES: column.index})}; "
                f"if they count the jobs from 1, {example(layout, columns, {})}.",
            )


def warn_of_overruled_headers(layout: Layout, choices: Choices) -> None:
    """Warn of each column that is read as something else than its header says."""
    for role, index in layout.columns.items():
        title = layout.header_cell(index)
        stated = DEADLINES if role is DEADLINES and names_deadlines(title) else choices.role_of(title)
        if stated is not None and stated is not role:
            layout.grid.warn(
                f"{layout.column_name(index)} is read as {role.noun}, as asked, "
                f"though its header means {stated.noun}."
            )
        elif role.is_parameter and role_of(title) is RELEASE_DATES and RELEASE_DATES not in layout.columns:
            layout.grid.warn(
                f"{layout.column_name(index)} is read as {role.noun}, so no job waits "
                'for it. If it holds release dates, write "release" in the law.'
            )


def warn_of_a_column_r(layout: Layout, columns: list[Column], choices: Choices) -> None:
    """Warn where r, which is read as the release date, may mean the position."""
    if (index := layout.columns.get(RELEASE_DATES)) is None:
        return
    key = vocabulary.key_without_unit(layout.given_titles.get(index, layout.header_cell(index)))
    name, cells = layout.column_name(index), columns[index].cells
    if key == "r" and choices.columns is None and len(cells) > 1 and vocabulary.counts_rows(cells):
        kept = example(layout, columns, {})
        skipped = example(layout, columns, {}, skipped=index)
        layout.grid.warn(
            f"{name} is read as release dates, but it only counts the jobs. "
            f"If it is an index, pass {skipped}; if not, {kept}."
        )
    elif key in ("r", "rj", "ri") and "r" in choices.typed_names:
        layout.grid.warn(
            "r is the release date in the table, but the position in the law. "
            'To use the release date, write "release" in the law. If the position is meant, '
            'call the column "release".'
        )


def drop_unwanted(layout: Layout, columns: list[Column], choices: Choices) -> None:
    """Take the role from each column that the problem does not use, or that has no digit to read."""
    for role, index in list(layout.columns.items()):
        if not choices.wants(role):
            reason = f"the objective {choices.statement.objective.name} uses no {role.noun}"
        elif role.is_extra and not choices.needs(role) and not _has_figures(layout, index):
            reason = f"{role.noun} must be numbers"
        else:
            continue
        if any(columns[index].cells):
            advice = "" if choices.wants(role) else _advice_on_deadlines(layout, columns, columns[index])
            layout.grid.warn(f"{layout.column_name(index)} is ignored: {reason}.{advice}")
        del layout.columns[role]


def _advice_on_deadlines(layout: Layout, columns: list[Column], column: Column) -> str:
    if DEADLINES in layout.columns or not names_deadlines(column.title):
        return ""
    return f" If the deadlines are binding, pass {example(layout, columns, {DEADLINES: column.index})}."


def _has_figures(layout: Layout, index: int) -> bool:
    cells = layout.filled_cells(index)
    return any(stands_for_a_number(cell) or any(map(str.isdecimal, cell[:50])) for cell in cells)


def warn_of_ignored(layout: Layout, columns: list[Column], unused: list[Column], choices: Choices) -> None:
    """Warn of each unused column that holds more than remarks."""
    for column in unused:
        if _holds_data(layout, column):
            advice = _advice_on_ignored(layout, columns, column, choices)
            layout.grid.warn(f"{layout.column_name(column.index)} is ignored.{advice}")


def _holds_data(layout: Layout, column: Column) -> bool:
    if column.role is NAMES or (column.is_row_label and vocabulary.counts_rows(column.cells)):
        return False
    if any(column.cells):
        return column.is_measured or column.role is not None or vocabulary.names_a_constraint(column.title)
    return any(map(stands_for_a_number, layout.filled_cells(column.index)))


def _advice_on_setups(column: Column) -> str:
    if not (vocabulary.names_setups(column.title) and column.is_measured):
        return ""
    if column.title.isidentifier():
        return f" If it is the time before each job, pass --setup {column.title}."
    return ' If it is the time before each job, call it "setup", and pass --setup setup.'


def _advice_on_ignored(layout: Layout, columns: list[Column], column: Column, choices: Choices) -> str:
    if vocabulary.names_a_constraint(column.title):
        return f" The problem is solved without it.{_advice_on_setups(column)}"
    if advice := _advice_on_deadlines(layout, columns, column):
        return advice
    if column.role is not None and not column.is_numeric:
        return f" If it holds {column.role.noun}, write them as plain numbers."
    may_be_rates = choices.uses_rates and not vocabulary.rules_out_rates(column.title)
    essential = (RATES, BASIC_TIMES) if may_be_rates else (BASIC_TIMES,)
    missing = [role for role in essential if role not in layout.columns]
    if not missing or not column.is_positive or column.is_row_label or len(columns) > 20:
        return ""
    return f" If it holds {missing[0].noun}, pass {example(layout, columns, {missing[0]: column.index})}."
