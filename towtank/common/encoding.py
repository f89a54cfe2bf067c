"""JSON as towtank writes it, in recordings, messages and output."""

from typing import Any

import orjson


def to_json(value: Any) -> bytes:
    """Numbers keep every digit, and NaN becomes null. What is not valid text becomes `?`."""
    try:
        return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:
        return orjson.dumps(_mended(value))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _mended(value: Any) -> Any:
    """A file's name or an error's text may hold bytes of no known encoding."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, dict):
        return {_mended(str(key)): _mended(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_mended(each) for each in value]
    if hasattr(value, "__dataclass_fields__"):
        return _mended(vars(value))
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int | float):
        return value if isinstance(value, int) and abs(value) < 2**63 else float(value)
    return _mended(_plain(value))
