"""From the cells of a column to its numbers: decimal marks, percentages, and one unit for all times."""

import re
from decimal import Context, Decimal, Inexact, localcontext

from celadon.files.tables import time_units, vocabulary
from celadon.files.tables.grid import Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import BASIC_TIMES, DEADLINES, DUE_DATES, Role, role_of
from celadon.files.tables.time_units import TimeUnit
from celadon.model.errors import quote, warn
from celadon.model.limits import MAX_DIGITS
from celadon.model.numbers.numerals import BadNumber, decimal_of, parse_numeral

_SURELY_COMMA = re.compile(r"0,|,(?:[0-9]{1,2}|[0-9]{4,})(?![0-9])")
_SURELY_POINT = re.compile(r"(?<![0-9])0?\.|\.(?:[0-9]{1,2}|[0-9]{4,})(?![0-9])")
_POINT_GROUPS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}(?:([.,'\s])[0-9]{3})(?:\2[0-9]{3})*)(?!\2)[.,]([0-9]+)")
_LETTER = re.compile(r"[^\W\d_eE]")
_CLOCK_REMEDY = (
    "Write a clock time or a date as a plain number: the time since the start, in the unit of the "
    "basic times. Or skip the column with a - in --columns."
)


def numbers_of(layout: Layout, rows: list[Row], role: Role) -> list[float]:
    """The role's number in each row. Times are in `layout.time_unit`."""
    column, quantity = layout.columns[role], role.quantity
    assert quantity is not None
    cells, units = _measures(layout, rows, role)
    joined = " ".join(cells)
    has_decimal_commas = "," in joined and _SURELY_COMMA.search(joined) is not None
    only_decimal_commas = has_decimal_commas and not _SURELY_POINT.search(joined)
    in_percent = any(map(vocabulary.says_percent, layout.headings(column)))
    if in_percent and layout.grid.separator is None and "%" not in joined:
        raise layout.fault(
            rows[0],
            f"the header says %, so {cells[0]} could be a fraction or a percentage. "
            "Hold the plain numbers in the column, and take the % out of the header.",
            column,
        )
    numbers = []
    for row, cell, unit in zip(rows, cells, units, strict=True):
        try:
            text = _with_point(cell, has_decimal_commas, only_decimal_commas)
            number = quantity.convert(text + "%" if in_percent and "%" not in text else text)
            if unit is not None and unit != layout.time_unit:
                number = _converted(number, unit, layout)
            numbers.append(number)
        except BadNumber as fault:
            shown = quote(row.cell(column)) if cell else "blank"
            remedy = _CLOCK_REMEDY if role.is_time and time_units.is_clock_or_date(cell) else fault
            if role is DEADLINES and vocabulary.is_missing(cell):
                remedy = "Each job needs one. For a job that has none, give a time that no schedule reaches."
            raise layout.fault(row, f"the {quantity.noun} is {shown}. {remedy}", column) from None
    return numbers


def _with_point(cell: str, has_decimal_commas: bool, only_decimal_commas: bool) -> str:
    if grouped := len(cell) > 6 and _GROUPED.fullmatch(cell):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
    if has_decimal_commas and _POINT_GROUPS.fullmatch(cell):
        raise BadNumber("Among decimal commas its point could mean two things: write it like the others.")
    return cell.replace(",", ".") if only_decimal_commas else cell


def _stated_unit(layout: Layout, role: Role) -> TimeUnit | None:
    """The unit of a column, by --columns, the row of units or its header."""
    column = layout.columns[role]
    below = layout.units.cell(column) if layout.units else ""
    if role.is_parameter:  # its name may well end as a unit does, or stand in brackets
        return next(filter(None, map(time_units.unit_named, (below, *_possible_units(layout, role)))), None)
    titles = layout.given_titles.get(column, ""), layout.header_cell(column)
    given, written = map(time_units.unit_of_heading, titles)
    return given or time_units.unit_named(below) or written


def _measures(layout: Layout, rows: list[Row], role: Role) -> tuple[list[str], list[TimeUnit | None]]:
    """The numeral of each cell, and its unit of time: its own, or else that of its column."""
    column = layout.columns[role]
    cells = [row.cell(column) for row in rows]
    stated = _stated_unit(layout, role) if role.is_time else None
    if not role.is_time or not _LETTER.search("".join(cells)):
        return cells, [stated] * len(cells)
    measures = [time_units.split_measure(cell) for cell in cells]
    own = {unit for _, unit in measures if unit}
    for row, (numeral, unit) in zip(rows, measures, strict=True):
        if own and not (unit or stated) and vocabulary.is_number_like(numeral) and numeral.strip("0.,"):
            raise layout.fault(row, f"{numeral} has no unit, but other cells do. Give it one.", column)
    return [numeral for numeral, _ in measures], [unit or stated for _, unit in measures]


def _converted(number: float, unit: TimeUnit, layout: Layout) -> float:
    target = layout.time_unit
    assert target is not None
    both = f"It is in {unit.name}, and other times are in {target.name}"
    if unit.seconds is None or target.seconds is None:
        raise BadNumber(f"{both}, whose ratio depends on the calendar. Write all times in one unit.")
    ratio = unit.seconds / target.seconds
    try:
        with localcontext(Context(prec=MAX_DIGITS, traps=[Inexact])):
            return parse_numeral(str(decimal_of(number) * ratio.numerator / Decimal(ratio.denominator)))
    except Inexact:
        raise BadNumber(f"{both}, of which it is no exact decimal. Write all times in {unit.name}.") from None


def settle_time_unit(layout: Layout, rows: list[Row]) -> None:
    """Set `layout.time_unit` to that of the basic times, or to the only one. Refuse what cannot follow it."""
    times = [role for role in layout.columns if role.is_time]
    stated = {role: set(filter(None, _measures(layout, rows, role)[1])) for role in times}
    stated = {role: units for role, units in stated.items() if units}
    units = stated.get(BASIC_TIMES) or set().union(*stated.values())
    if BASIC_TIMES not in stated and len(units) > 1:
        raise layout.fault(
            layout.top_row(),
            f"there are times in {' and in '.join(sorted(unit.name for unit in units))}, "
            "and the basic times state no unit. Write all times in one unit.",
        )
    layout.time_unit = min(
        units, key=lambda unit: (unit.seconds is None, unit.seconds, unit.name), default=None
    )
    layout.converted = [role for role, each in stated.items() if each != {layout.time_unit}]
    _check_divisors(layout)
    if BASIC_TIMES in layout.columns:
        for role in times:
            if role is not BASIC_TIMES and not role.is_parameter:
                _warn_of_assumed_unit(layout, role, stated)


def warn_of_noted_units(layout: Layout, notes: list[Row]) -> None:
    """Warn if titles or comments speak of several units, and nothing was converted."""
    units = set().union(*(time_units.units_mentioned(" ".join(row.cells[:50])) for row in notes))
    if len(units) > 1 and not layout.converted and sum(role.is_time for role in layout.columns) > 1:
        warn(
            f"{layout.grid.label} mentions {' and '.join(sorted(unit.name for unit in units))}, but all its "
            'times are read in one unit. If they differ, name the columns as in "p (min)" and "due (h)".'
        )


def _check_divisors(layout: Layout) -> None:
    """A rate or a weight for each hour does not go with times in minutes."""
    for role, column in layout.columns.items():
        divisors = map(time_units.divisor_of_heading, layout.headings(column))
        is_ratio = role.is_parameter or (role.quantity and not role.is_time)
        divisor = next(filter(None, divisors), None) if is_ratio else None
        if divisor and layout.time_unit and divisor != layout.time_unit:
            raise layout.fault(
                layout.top_row(),
                f"its unit divides by {divisor.name}, but the times are in {layout.time_unit.name}. "
                "Use one unit for both.",
                column,
            )


def _warn_of_assumed_unit(layout: Layout, role: Role, stated: dict[Role, set[TimeUnit]]) -> None:
    """Warn where a column's times may be in another unit than the basic times, for all that is stated."""
    own, basic = (_possible_units(layout, each) for each in (role, BASIC_TIMES))
    if role in stated and BASIC_TIMES not in stated:
        is_in_doubt = bool(own) or not _bracketed(layout, role)
    else:
        is_in_doubt = role not in stated and bool(own) and own != basic and bool(basic or stated)
    if is_in_doubt:
        first, second = (layout.column_name(layout.columns[each]) for each in (BASIC_TIMES, role))
        layout.grid.warn(
            f"{first} and {second} are taken to be in the same unit, though they do not "
            "say so. State the unit of each in its header, as in (min) or (h)."
        )


def _bracketed(layout: Layout, role: Role) -> list[str]:
    column = layout.columns[role]
    return time_units.bracketed_words(f"{layout.given_titles.get(column, '')} {layout.header_cell(column)}")


def _possible_units(layout: Layout, role: Role) -> list[str]:
    """The bracketed words of a header, but for a symbol such as the d of "due date (d)"."""
    kind = DUE_DATES if role is DEADLINES else role  # the two share the symbol d
    return [word for word in _bracketed(layout, role) if role_of(word) is not kind and word != role.key]
