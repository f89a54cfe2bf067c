"""Lets a command take a group of options as one parameter, whose type is a dataclass."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def with_groups_spread(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it: each group's fields stand in the group's place."""
    signature = inspect.signature(command)
    groups: dict[str, tuple[Callable[..., Any], list[str]]] = {}
    parameters = []
    for name, parameter in signature.parameters.items():
        group = parameter.annotation
        if isinstance(group, type) and is_dataclass(group):
            fields = inspect.signature(group).parameters
            groups[name] = group, list(fields)
            parameters += [field.replace(kind=parameter.kind) for field in fields.values()]
        else:
            parameters.append(parameter)

    @wraps(command)
    def spread(**options: Any) -> None:
        gathered = {
            name: group(**{field: options.pop(field) for field in fields})
            for name, (group, fields) in groups.items()
        }
        command(**options, **gathered)

    spread.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread
