"""Which column holds what. A column of numbers is read, or refused, or ignored with a warning."""

from celadon.files.tables import column_warnings, vocabulary
from celadon.files.tables.choices import Choices
from celadon.files.tables.columns import Column, columns_of, example, unused_columns
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import BASIC_TIMES, NAMES, RATES, RELEASE_DATES, ROLES, Role, role_of
from celadon.files.tables.time_units import unit_of_heading
from celadon.model.errors import InputError, quote

_STREAM_WIDTH = 5  # few tables without a header have so many columns


def assign_columns(layout: Layout, choices: Choices) -> None:
    """Fill in `layout.columns`, with at least one column of numbers to read."""
    columns = columns_of(layout, choices)
    if choices.columns is None:
        _assign_by_header(layout, columns, choices)
        unused = unused_columns(layout, columns)
    else:
        unused = _assign_as_listed(layout, columns, choices)
        if choices.rate_column and _chosen_rates(layout, columns, choices) != layout.columns.get(RATES):
            raise InputError("--rate-column and --columns put the rates in different columns. Keep one.")
    column_warnings.warn_of_overruled_headers(layout, choices)
    column_warnings.drop_unwanted(layout, columns, choices)
    if not choices.make_a_table(layout.columns):
        raise _unclear_rates(layout, columns, [], choices)
    column_warnings.warn_of_a_column_r(layout, columns, choices)
    column_warnings.warn_of_ignored(layout, columns, unused, choices)


def _assign_as_listed(layout: Layout, columns: list[Column], choices: Choices) -> list[Column]:
    """Follow --columns, which may leave out empty columns. Return those that it leaves out."""
    roles = choices.columns or ()
    filled = [column for column in columns if column.title or any(column.cells)]
    listed = columns if len(roles) == len(columns) else filled
    if len(roles) != len(listed):
        raise InputError(
            f"{layout.grid.label} has {len(listed)} {layout.column_word}s, but --columns names {len(roles)}. "
            f"Give a name for each, with - for one to skip.{_stream_advice(layout, len(roles))}"
        )
    for column, role, word in zip(listed, roles, choices.column_words, strict=True):
        layout.given_titles[column.index] = word
        if role is not None and (role is not NAMES or _has_names(layout, column)):
            layout.columns[role] = column.index
    return [column for column in columns if column not in listed]


def _stream_advice(layout: Layout, named: int = 0) -> str:
    if layout.header is None and not layout.source_rows and len(layout.sample()) == named:
        return f" If --columns names the rows, add --jobs-each {layout.top_row().span}."
    if layout.header is not None or layout.top_row().span < _STREAM_WIDTH:
        return ""
    return " If the file is a stream of lists, as in OR-Library, pass --columns and --jobs-each N."


def _assign_by_header(layout: Layout, columns: list[Column], choices: Choices) -> None:
    if choices.rate_column is not None:
        layout.columns[RATES] = _chosen_rates(layout, columns, choices)
    for role in choices.roles:
        if role not in layout.columns:
            _assign_titled(layout, columns, role, choices)
    untitled = [column for column in columns if not column.title and column.could_be_names]
    if RATES not in layout.columns and (choices.uses_rates or not choices.make_a_table(layout.columns)):
        _assign_unnamed_numbers(layout, columns, untitled, choices)
    has_labelled_rows = layout.source_rows and layout.header  # there, names need a label too
    if NAMES not in layout.columns and not has_labelled_rows:
        names = [column for column in untitled if not layout.header or column.index < layout.leading_column]
        if names:
            layout.columns[NAMES] = names[0].index
    column_warnings.refuse_doubtful_titles(layout, columns, choices)
    column_warnings.refuse_doubtful_numbering(layout, columns)


def _chosen_rates(layout: Layout, columns: list[Column], choices: Choices) -> int:
    choice = choices.rate_column or ""
    if choices.rate_title is None:
        width = max(len(row.cells) for row in layout.sample() or layout.body[:1])
        if len(choice) > 9 or not 1 <= int(choice) <= width:
            raise InputError(
                f"--rate-column is {quote(choice)}, "
                f"but {layout.grid.label} has {layout.column_word}s 1 to {width}."
            )
        return int(choice) - 1
    exact = [column for column in columns if column.title == choice]
    candidates = exact or [column for column in columns if choices.names_rates(column.title)]
    if len(candidates) != 1:
        raise _unclear_rates(layout, columns, candidates, choices)
    return candidates[0].index


def _assign_titled(layout: Layout, columns: list[Column], role: Role, choices: Choices) -> None:
    titled = [column for column in unused_columns(layout, columns) if column.role is role]
    if role is NAMES:
        titled = [column for column in titled if _has_names(layout, column)]
    plain = [column for column in titled if role.is_named_by(column.title)]
    loose = [column for column in titled if role.quantity is None or _could_hold(column, role, choices)]
    candidates = plain or loose
    if len(candidates) > 1 and role is RATES:
        raise _unclear_rates(layout, columns, candidates, choices)
    if len(candidates) > 1 and choices.wants(role) and role is not NAMES:
        both = " and ".join(layout.title(column.index) for column in candidates[:2])
        raise layout.fault(layout.top_row(), f"the {layout.column_word}s {both} mean the same. Keep one.")
    if candidates:
        layout.columns[role] = candidates[0].index


def _could_hold(column: Column, role: Role, choices: Choices) -> bool:
    """Beside --p0, a loose header such as "time" must be borne out by plain numbers."""
    return column.is_numeric or (column.is_measured and not (role is BASIC_TIMES and choices.has_common_time))


def _has_names(layout: Layout, column: Column) -> bool:
    cells = (row.cell(column.index) for row in layout.body if not row.commented or row.has_numbers)
    return any(cell and not vocabulary.is_total(cell) for cell in cells)


def _assign_unnamed_numbers(
    layout: Layout, columns: list[Column], names: list[Column], choices: Choices
) -> None:
    """Find the rates, or the basic times for a law without rates, where no header names them.

    They are the one column that can be nothing else, or there are none.
    """
    usual = RATES if choices.uses_rates else BASIC_TIMES
    candidates = [
        column
        for column in columns
        if column.is_numeric
        and not (column.role or column.is_row_label or vocabulary.rules_out_rates(column.title))
        and not RELEASE_DATES.may_be_named_by(column.title)
    ]
    if not candidates and choices.make_a_table(layout.columns):
        return
    if len(candidates) != 1 or not _may_be_guessed(layout, columns, candidates[0], usual):
        if names:
            layout.columns.setdefault(NAMES, names[0].index)
        raise _unclear_rates(layout, columns, candidates, choices)
    (column,) = candidates
    role = _role_in_caption(layout) or usual
    if role.is_extra:
        raise layout.grid.fault(
            layout.notes[-1],
            f"this says that the numbers are {role.noun}, but rates or basic times are needed. "
            f"If they are rates, pass {example(layout, columns, {RATES: column.index})}.",
        )
    layout.columns[role] = column.index
    if column.title:
        layout.grid.warn(
            f"no header names the {usual.noun}, so {layout.column_name(column.index)} is "
            f"read as the {usual.noun}. If it holds something else, say so with --columns."
        )


def _may_be_guessed(layout: Layout, columns: list[Column], column: Column, role: Role) -> bool:
    """Whether a column under an unknown header is likely enough to hold the rates or the basic times."""
    others = [other for other in columns if other is not column and other.role is not None]
    if role is BASIC_TIMES or not column.title or (not others and not unit_of_heading(column.title)):
        return not layout.number_columns
    # Whatever has dates or weights has basic times too, and this may be them.
    has_extras = any(other.role and other.role.is_extra for other in others)
    lacks_times = has_extras and BASIC_TIMES not in layout.columns
    return vocabulary.hints_at_rates(column.title) or (_resembles_rates(column) and not lacks_times)


def _resembles_rates(column: Column) -> bool:
    """Whole numbers under an unknown header are more likely times, weights or dates."""
    return any(0 < number < 1 for number in column.numbers) and not unit_of_heading(column.title)


def _role_in_caption(layout: Layout) -> Role | None:
    """What a title or a comment such as "# processing times" says of the list below it."""
    if layout.header is not None or not layout.notes or layout.notes[-1].has_numbers:
        return None
    role = role_of(layout.notes[-1].text)
    return role if role is not None and role.quantity else None


def _unclear_rates(
    layout: Layout, columns: list[Column], candidates: list[Column], choices: Choices
) -> InputError:
    word = layout.column_word
    titles = " and ".join(layout.title(column.index) for column in candidates[:4])
    if not candidates:
        numeric = [column for column in columns if column.is_numeric]
        seen = f" (there are numbers in {layout.column_name(numeric[-1].index)})" if numeric else ""
        advice = f'Put "rate" or "p" at the head of the {word} that holds them, or give --p0.'
        return layout.fault(layout.top_row(), f"no {word} holds rates or basic times{seen}. {advice}")
    proposal = example(layout, columns, _proposal(layout, candidates, choices))
    if len(candidates) == 1 and BASIC_TIMES not in layout.columns:
        times = example(layout, columns, {BASIC_TIMES: candidates[0].index})
        message = (
            f"{word} {titles} has an unknown header. For basic times, pass {times}; for rates, {proposal}."
        )
    elif len(candidates) == 1:
        skipped = example(layout, columns, {})
        message = f"{word} {titles} may or may not hold the rates. If so, pass {proposal}; if not, {skipped}."
    else:
        message = f"the {word}s {titles} could each be the rates. Say what each holds, as in {proposal}"
        message += "." if layout.source_rows else ", or choose the rates with --rate-column."
        message += _stream_advice(layout)
    return layout.fault(layout.top_row(), message)


def _proposal(layout: Layout, candidates: list[Column], choices: Choices) -> dict[Role, int]:
    """The likeliest reading, to show in a message: what the problem needs, or else rates and times."""
    measured = [column for column in candidates if not vocabulary.counts_rows(column.cells)] or candidates
    lacking = [role for role in ROLES if role is BASIC_TIMES or choices.needs(role)]
    lacking = [role for role in lacking if role not in layout.columns]
    if len(lacking) == len(measured) > 1 and not any(column.role for column in measured):
        return {role: column.index for role, column in zip(lacking, measured, strict=True)}
    rates = min(measured, key=lambda column: max(column.numbers, default=0))
    times = [column for column in measured if column is not rates and column.is_positive and not column.role]
    if times and BASIC_TIMES not in layout.columns:
        return {RATES: rates.index, BASIC_TIMES: times[0].index}
    return {RATES: rates.index}
