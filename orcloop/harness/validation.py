"""Check nested settings with pydantic, and word its findings for users."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from orcloop.harness.errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], data: Any, where: str) -> Model:
    """Return the data as a model, or raise one error that lists every problem by its key."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [_word(model, problem) for problem in error.errors()]
        raise InputError(f"{where}: {'; '.join(dict.fromkeys(problems))}") from None


def _word(model: type[BaseModel], problem: Any) -> str:
    path = problem["loc"]
    key = ".".join(map(str, path))
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {suggestion(str(path[-1]), _keys_at(model, path[:-1]))}"
    if problem["type"] == "missing":
        return f"'{key}' is missing"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    given = "" if isinstance(problem["input"], dict | list) else f" = {problem['input']!r}"
    return f"{key}{given}: {message}" if key else message


def _keys_at(model: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    for position, part in enumerate(path):
        if part in model.model_fields:
            inner = next(_models(model.model_fields[str(part)].annotation), None)
            return _keys_at(inner, path[position + 1 :]) if inner else []
    return list(model.model_fields)


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)
