"""What a user can say about a data file, where the file leaves it open."""

import codecs
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from relicore import _checks
from relicore._errors import ModelError, show
from relicore.studies._data import words

Name: TypeAlias = str | int  # a column's header, or its number from 1
Names: TypeAlias = Name | Sequence[Name]
Codes: TypeAlias = str | float | Sequence[str | float] | None


class Options:
    """The checked options of `read_life_data` or `read_histories`."""

    KEYS = ("columns", "ignore", "failed", "suspended", "decimal", "sheet", "encoding")

    def __init__(
        self,
        roles: Collection[str],
        *,
        columns: Mapping[str, Name] | None = None,
        ignore: Names = (),
        failed: Codes = None,
        suspended: Codes = None,
        decimal: str | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> None:
        if not isinstance(columns, Mapping | None):
            raise ModelError(
                f"columns must map roles to columns, as in {{'time': 'Hours'}}, not {show(columns)}"
            )
        self.roles = roles
        self.columns = {
            _checks.choice("a role in columns", role, roles): _name(f"columns[{role!r}]", name)
            for role, name in (columns or {}).items()
        }
        self.ignore = [_name("ignore", name) for name in _listed(ignore)]
        self.failed, self.suspended = _codes("failed", failed), _codes("suspended", suspended)
        for code in self.failed & self.suspended:
            raise ModelError(f"{show(code)} is in both failed and suspended")
        self.decimal = None if decimal is None else _checks.choice("decimal", decimal, (".", ","))
        if not isinstance(sheet, str | None):
            raise ModelError(f"sheet must be the name of a sheet, not {show(sheet)}")
        self.sheet, self.encoding = sheet, None if encoding is None else _encoding(encoding)
        self.named = {words.plain(n) for n in self.columns.values() if isinstance(n, str)}


def _listed(given: object) -> Sequence[object]:
    return given if isinstance(given, list | tuple) else [given]


def _name(field: str, given: object) -> Name:
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ModelError(f"{field} must be a column's name or number, not {show(given)}")
    return given


def _codes(field: str, given: object) -> set[str]:
    codes = () if given is None else _listed(given)
    if not all(isinstance(code, str | int | float) for code in codes):
        raise ModelError(f"{field} must be a status, or a list of them, not {show(given)}")
    return {words.plain(str(code).strip()) for code in codes}


def _encoding(given: str) -> str:
    try:
        b"a".decode(given, "ignore")
        return codecs.lookup(given).name
    except (LookupError, TypeError, ValueError):
        raise ModelError(f'encoding must be one such as "cp1251", not {show(given)}') from None
