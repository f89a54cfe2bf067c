"""Picks a quantity's column out of a table, and puts it in SI."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from towtank.common.errors import InputError
from towtank.daq.files.names import UNITS, Quantity, plain, quantity_of, split_unit, unit_key
from towtank.daq.files.table import Column, Table


class Selector:
    def __init__(self, path: Path, table: Table) -> None:
        self._path, self._columns = path, table.columns

    def error(self, message: str) -> InputError:
        listed = ", ".join(
            f"{k + 1} `{c.name}`" + (f" [{c.unit}]" if c.unit else "")
            for k, c in enumerate(self._columns[:40])
        )
        return InputError(f"{self._path}: {message} Its columns are {listed}.")

    def candidates(self, quantity: Quantity) -> list[Column]:
        named = [c for c in self._columns if quantity_of(c.name) == quantity]
        if quantity == "time":
            named = [c for c in named if not c.clock] or [c for c in self._columns if c.clock]
        # Beside its channels, an export has the plain name for the one that counts.
        exact = [c for c in named if plain(c.name) == quantity]
        exact = exact or [c for c in named if re.match("total|tow", plain(c.name))]
        fitting = [c for c in named if not c.unit or unit_key(c.unit) in UNITS[quantity]]
        found = exact or fitting or named
        # A logger may give each of its devices a copy of the time.
        copies = all(np.array_equal(c.values, found[0].values) for c in found[1:])
        return found[:1] if copies and quantity == "time" else found

    def find(self, quantity: Quantity, choice: str | None) -> Column | None:
        """The column in SI. None if there is no `choice` and nothing looks like it."""
        if choice is not None:
            return self._combine(quantity, choice)
        found = self.candidates(quantity)
        if len(found) > 1:
            names = " and ".join(f"`{column.name}`" for column in found)
            hint = f", or a difference such as --force '{found[0].name}-{found[1].name}'"
            raise self.error(
                f"{names} could each be the {quantity}. Give --{quantity} COLUMN"
                f"{hint if quantity == 'force' else ''}."
            )
        return self._in_si(found[0], quantity) if found else None

    def named(self, choice: str) -> Column | None:
        """By name, by name with a unit that overrides the file's, or by number."""
        name, unit = split_unit(choice)
        for wanted, given in ((choice, ""), (name, unit)):
            matches = [c for c in self._columns if c.name == wanted.strip()]
            matches = matches or [c for c in self._columns if plain(c.name) == plain(wanted)]
            if len(matches) > 1:
                raise self.error(f"several columns are named `{wanted}`. Give one's number.")
            if not matches and wanted.isdecimal() and 0 < int(wanted[:9]) <= len(self._columns):
                matches = [self._columns[int(wanted) - 1]]
            if matches:
                return replace(matches[0], unit=given or matches[0].unit)
        return None

    def _terms(self, text: str, sign: float) -> list[tuple[float, Column]] | None:
        """Names may hold + and - themselves, so the longest that is a column is taken."""
        text = text.strip()
        if column := self.named(text):
            return [(sign, column)]
        for operator in reversed(list(re.finditer("[-+]", text))):
            head, next_sign = text[: operator.start()].strip(), -1.0 if operator[0] == "-" else 1.0
            if not head:
                return self._terms(text[1:], sign * next_sign)
            if column := self.named(head):
                rest = self._terms(text[operator.end() :], next_sign)
                return None if rest is None else [(sign, column), *rest]
        return None

    def _combine(self, quantity: Quantity, choice: str) -> Column:
        terms = self._terms(choice[:1000], 1.0)
        if terms is None:
            raise self.error(f"--{quantity} {choice}: there is no such column.")
        columns = [self._in_si(column, quantity) for _, column in terms]
        if len({len(column.values) for column in columns}) > 1:
            raise self.error(f"--{quantity} {choice}: the columns differ in length.")
        total = terms[0][0] * columns[0].values
        for (sign, _), column in zip(terms[1:], columns[1:], strict=True):
            total = total + sign * column.values
        return replace(columns[0], name=choice, values=total)

    def _in_si(self, column: Column, quantity: Quantity) -> Column:
        key = unit_key(column.unit)
        if column.clock or not key:
            return column
        if key not in UNITS[quantity] or "MN" in column.unit:
            example = {"time": "s", "force": "N", "speed": "m/s", "position": "m"}[quantity]
            raise InputError(
                f"{self._path}: `{column.name}` is in `{column.unit}`, which is not a unit of "
                f"{quantity} that towtank is sure of. Name the true one, as in "
                f"--{quantity} '{column.name}[{example}]', or choose another column."
            )
        return replace(column, values=column.values * UNITS[quantity][key])
