"""Decides which column has which role. Where a wrong guess would change the answer, it asks."""

from collections import defaultdict

from relicore._errors import ModelError, show, suggestion
from relicore.studies._data import words
from relicore.studies._data.cells import as_text
from relicore.studies._data.options import Name
from relicore.studies._data.sheets import Column, Sheet

# In the wide layout each kind of observation has a column, named as the argument of LifeData is.
WIDE = {"failed": "failures", "suspended": "right_censored", "left-censored": "left_censored"}
_TIMES = ("time", "upper", "gap", *WIDE.values())
_MOST_STATUSES = 3  # an unknown column with no more values than this may hold statuses
_UNREAD_SHOWN, _CANDIDATES_SHOWN = 20, 5  # columns that a message names
_CODES = words.STATUSES.keys() | words.TRUTHS.keys() | {"", "t"}


class Roles(dict[str, Column]):
    """The column for each role.

    The user's choices come first. Each other header gives a hint, and the `_find` methods take
    columns by those hints, from the clearest roles to the vaguest.
    """

    def __init__(self, sheet: Sheet, *, of_repairs: bool = False) -> None:
        self.sheet, self.options = sheet, sheet.options
        self.update({role: _named(sheet, name) for role, name in self.options.columns.items()})
        if len(set(self.values())) < len(self):
            raise ModelError("columns gives two roles to one column")
        self.ignored = [_named(sheet, name) for name in self.options.ignore]
        self.hints: dict[str | None, list[Column]] = defaultdict(list)
        for column in self.unused:
            self.hints[words.role(column.name) if column.name else None].append(column)
        # Times to repair are the data if they are asked for, or if there are no others.
        others = self._unused_with("time", "gap", "upper", "outcome", None)
        if of_repairs or not any(column.is_numeric and column.name for column in others):
            self.hints["time"] += self.hints.pop("repair", [])
        self._find_entry_and_count()
        if "unit" in self.options.roles:
            self._find_unit_and_end()
        self._find_times()
        self._find_status()
        self._check_the_rest()
        sheet.check_nothing_above(self.values())

    @property
    def unused(self) -> list[Column]:
        taken = {*self.values(), *self.ignored}
        return [column for column in self.sheet.columns if column not in taken]

    def description(self) -> str:
        used = ", ".join(f"{role} from {column}" for role, column in self.items())
        rest = [str(column) for column in self.sheet.columns if column not in self.values()]
        return f"{len(self.sheet.rows):,} rows: {used}" + (
            f"; not read: {', '.join(rest[:_UNREAD_SHOWN])}" if rest else ""
        )

    def _unused_with(self, *hints: str | None) -> list[Column]:
        """Return the columns that have one of these hints and no role yet."""
        unused = set(self.unused)
        return [column for hint in hints for column in self.hints[hint] if column in unused]

    def _take(self, role: str, candidates: list[Column]) -> None:
        """Give an open role to its only candidate, or ask if there are several."""
        if role in self or not candidates:
            return
        if role not in self.options.roles:
            raise ambiguity(candidates[0], f"seems to hold the {role}, which is not read here")
        if len(candidates) > 1:
            both = " or ".join(map(str, candidates[:_CANDIDATES_SHOWN]))
            raise ModelError(
                f"the {role} may be in {both}; say which with {how_to_name(role, candidates[0])}"
            )
        self[role] = candidates[0]

    def _find_entry_and_count(self) -> None:
        for role in ("entry", "count"):
            self._take(role, [column for column in self._unused_with(role) if column.is_numeric])
        # A column called "n" or "number" may just number the rows.
        vague = [
            c for c in self._unused_with("number") if c.is_numeric and not _numbers_the_rows(c)
        ]
        for column in vague if "count" not in self else ():
            if len(column.values) == len(column.rows) and "count" in self.options.roles:
                raise ambiguity(column, "may be a count of units, or a label", "count")
        self._take("count", vague)

    def _find_unit_and_end(self) -> None:
        labels = self._unused_with("unit")
        repeated = [column for column in labels if len(column.values) < len(column.rows)]
        self._take("unit", repeated or labels[:1])
        ends = [column for column in self._unused_with("time", None) if words.is_end(column.name)]
        if any(column not in ends for column in self._unused_with("time", "gap")):
            self._take("end", ends)

    def _find_times(self) -> None:
        """Find the times, as intervals, a column for each kind, a single column, or gaps."""
        self._take("lower", self._unused_with("lower"))
        if self.keys() & _TIMES:
            return
        times = self._unused_with("time")
        times = [column for column in times if column.is_numeric] or times
        if self._unused_with("upper") or "lower" in self:
            self._take("upper", self._unused_with("upper") or times)
        elif any(words.sense(column.name) in ("suspended", "left-censored") for column in times):
            self._take_wide(times + self._unused_with("outcome"))
        elif times:
            self._take(
                "time", times + ([] if "gap" in self.options.roles else self._unused_with("gap"))
            )
        elif self._unused_with("gap"):
            self._take("gap" if "gap" in self.options.roles else "time", self._unused_with("gap"))
        elif numbers := self._numbers_in(None):
            self._take("time", numbers)
        elif len(self._numbers_in("outcome")) == 1 and self._unused_with("status"):
            self._take("time", self._numbers_in("outcome"))
        elif self._numbers_in("outcome"):
            self._take_wide(self._unused_with("outcome"))
        else:
            column = next((c for c in self.unused if c.is_numeric), self.sheet.columns[0])
            if len(self.sheet.columns) == 1 and not column.is_numeric:
                raise column.refusal(0, "a number")
            raise ModelError(
                f"no column is known to hold times; name it with {how_to_name('time', column)}"
            )

    def _numbers_in(self, hint: str | None) -> list[Column]:
        found = [c for c in self._unused_with(hint) if c.is_numeric and not c.values <= _CODES]
        if hint is None and not self.sheet.has_header and len(found) > 1:
            raise ModelError(
                "it has no header, so give each column's role, as in "
                f"{how_to_name('time', found[0])}; if it has just one column, with decimal commas, "
                'give decimal="," (--decimal)'
            )
        # pandas leaves the header of its row numbers empty.
        return [column for column in found if column.name or not self.sheet.has_header]

    def _take_wide(self, columns: list[Column]) -> None:
        """Take a column of times for each kind of observation."""
        if len(columns) == 1 and words.sense(columns[0].name) == "failed":
            self._take("time", columns)
            return
        for column in columns:
            if (kind := words.sense(column.name)) is None:
                raise ambiguity(column, "may hold failures alone, or all the times", "time")
            self._take(WIDE[kind], [c for c in columns if words.sense(c.name) == kind])

    def _find_status(self) -> None:
        """Find the counts of failures and suspensions, or else a column of statuses."""
        if self.keys() & {"status", "failure_count", "suspension_count", *WIDE.values()}:
            return
        outcomes = self._unused_with("outcome")
        senses = [words.sense(column.name) for column in outcomes]
        are_counts = all(column.is_numeric for column in outcomes)
        if are_counts and sorted(map(str, senses)) == ["failed", "suspended"]:
            self._take("failure_count", [outcomes[senses.index("failed")]])
            self._take("suspension_count", [outcomes[senses.index("suspended")]])
            return
        if are_counts and senses == ["failed"] and self._counts_failures(outcomes[0]):
            self._take("failure_count", outcomes)
            return
        named = self._unused_with("status", "outcome")
        given = self.options.failed | self.options.suspended
        worded = [c for c in self.unused if c.values <= words.STATUSES.keys() | given]
        worded = [c for c in worded if c in named or len(c.values) > 1 or not c.name]
        coded = [c for c in named if c.values <= _CODES or c.values & given]
        # A "type" is as often the type of the unit.
        vague = ("type", "category")
        named = [c for c in named if words.plain(c.name) not in vague or c.values & _CODES]
        holders = [c for c in self.unused if given and given <= c.values]
        self._take("status", [c for c in coded if c.values != {""}] or worded or named or holders)

    def _counts_failures(self, column: Column) -> bool:
        """Say whether a column counts failures. Beside one time, a 0 may mean a survivor."""
        is_plural = words.plain(column.name).startswith(("number", "failures"))
        is_clear = "upper" in self or "0" not in column.values
        return (
            is_plural
            and is_clear
            and not column.values <= {"0", "1"}
            and not self._unused_with("status")
        )

    def _check_the_rest(self) -> None:
        """Ask about any column that is left out and might change the answer."""
        for column in self._unused_with("start") if not self.keys() & {"entry", "lower"} else ():
            if column.is_numeric and not column.values <= {"0", ""}:
                raise ambiguity(
                    column, "may be where watching began, or an interval's start", "entry"
                )
        has_status = self.keys() & {"status", "failure_count", "upper", "right_censored"}
        lacks_unit = "unit" in self.options.roles and "unit" not in self
        lacks_count = "count" in self.options.roles and not self.keys() & {"count", "failure_count"}
        labels = set(self._unused_with("aside", "repair", "unit", "number"))
        for column in self.unused:
            if _mixes_units(column):
                raise ambiguity(column, "gives several units of time; convert the times to one")
            if not has_status and _may_be_status(column, is_label=column in labels):
                raise ambiguity(column, "may say which units failed", "status")
            if lacks_count and column not in labels and _may_be_count(column):
                raise ambiguity(column, "may be a count of units", "count")
            if lacks_unit and column not in labels and _has_groups(column):
                raise ambiguity(column, "may tell the units apart", "unit")


def _numbers_the_rows(column: Column) -> bool:
    return all(as_text(cell) == str(number) for number, cell in enumerate(column.cells, 1))


def _has_groups(column: Column) -> bool:
    return 1 < len(column.values) < len(column.rows)


def _mixes_units(column: Column) -> bool:
    units = {words.UNITS.get(value) for value in column.values if value}
    return None not in units and len(units) > 1


def _may_be_count(column: Column) -> bool:
    are_whole = all(value.isdecimal() for value in column.values)
    return are_whole and "1" in column.values and "0" not in column.values and _has_groups(column)


def _may_be_status(column: Column, *, is_label: bool) -> bool:
    if any(len(value) > 1 for value in column.values & words.STATUSES.keys()):
        return True
    if "" in column.values and words.sense(column.name):  # a survivor has no mode of failure
        return True
    is_flag = column.values <= _CODES - {""} and column.values != {"1"}
    return not is_label and (
        is_flag or (_has_groups(column) and len(column.values) <= _MOST_STATUSES)
    )


def _named(sheet: Sheet, name: Name) -> Column:
    """Return the column that the user means by a header or a number."""
    columns = sheet.columns
    exact = [column for column in columns if column.name == name]
    alike = [column for column in columns if words.plain(column.name) == words.plain(str(name))]
    numbered = [column for column in columns if str(column.place + 1) == str(name)]
    found = numbered if isinstance(name, int) else exact or alike or numbered
    if len(found) > 1:
        raise ModelError(f"several columns are named {show(name)}; give the number of one")
    if not found:
        raise ModelError(
            f"it has no column {show(name)}; {suggestion(name, [c.name for c in columns])}"
        )
    return found[0]


def how_to_name(role: str, column: Column) -> str:
    """Show the option that gives a column a role, for Python and for the command."""
    number = column.place + 1
    return f'columns={{"{role}": {number}}} (--column {role}={number})'


def ambiguity(column: Column, doubt: str, role: str | None = None, joint: str = "; ") -> ModelError:
    """Make the error for a doubtful column, which says how to use it or leave it out."""
    number = column.place + 1
    use = f"give its role, as in {how_to_name(role, column)}, or " if role else ""
    leave = f"leave it out with ignore={number} (--ignore {number})"
    return ModelError(f"{column} {doubt}{joint}{use}{leave}")
