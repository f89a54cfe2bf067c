"""JSON as towtank writes it, in recordings, messages and output."""

from typing import Any

import orjson


def to_json(value: Any) -> bytes:
    """Numbers keep every digit, and NaN becomes null."""
    return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
