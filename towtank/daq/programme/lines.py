"""What the readers of text and of workbooks both give."""

import re
from dataclasses import dataclass

from towtank.common.errors import InputError
from towtank.daq.files.delimited import COMMENT

MAX_BYTES = 2_000_000
_FAILED_FORMULA = re.compile(r"#(?:NV|[A-ZА-Я]/[A-ZА-Я]|[^\W\d][\w/]*[!?]|[¡¿].*)")


@dataclass(frozen=True)
class Line:
    where: str
    cells: list[str]
    separator: str = ""

    @property
    def filled(self) -> bool:
        return any(cell.strip("-") for cell in self.cells)

    @property
    def comment(self) -> bool:
        return is_comment(self.cells[0])

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")


def is_comment(cell: str) -> bool:
    return bool(COMMENT.match(cell)) and not _FAILED_FORMULA.fullmatch(cell)
