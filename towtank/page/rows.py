"""A programme's rows. There may be hundreds, so a browser gets them only when they change."""

from typing import Any

_NUMBER, _NONE = (int, float), type(None)
_TYPES: dict[str, tuple[type, ...]] = {
    "row": (int,),
    "speed": (*_NUMBER, _NONE),
    "thrust": (*_NUMBER, str, _NONE),
    "acceleration": (*_NUMBER, _NONE),
    "hold": (*_NUMBER, _NONE),
    "label": (str,),
    "status": (str,),
    "recording": (str, _NONE),
    "attempts": (int,),
    "reason": (str, _NONE),
    "skipped": (bool,),
    "result": (dict, _NONE),
}


def _way(row: dict[str, Any]) -> str:
    return "astern" if (row["speed"] or 0) < 0 else "ahead"


class Rows:
    def __init__(self, server: str) -> None:
        self._server, self._changes = server, 0
        self._rows: list[dict[str, Any]] | None = None
        self.ways: set[str] = set()
        """The directions that rows go in."""

    def take(self, message: dict[str, Any]) -> None:
        rows = [{key: row[key] for key in _TYPES} for row in message["rows"]]
        if rows == self._rows:
            return
        for number, row in enumerate(rows, 1):
            if row["row"] != number or not all(isinstance(row[k], _TYPES[k]) for k in row):
                raise TypeError(number)
        self._rows, self.ways = rows, {_way(row) for row in rows}
        self._changes += 1

    def goes(self, number: int | None, direction: str) -> bool:
        """Whether that row may be towed in this direction."""
        if number is None:
            return False
        return (
            not self._rows or number > len(self._rows) or _way(self._rows[number - 1]) == direction
        )

    def view(self, seen: Any) -> dict[str, Any]:
        version = f"{self._server}-{self._changes}"
        if self._rows is None or seen == version:
            return {}
        return {"programme": {"version": version, "rows": self._rows}}
