"""Read a scenario from a shipped name, a TOML file or a result's run.json."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orcloop.harness.errors import InputError, suggestion
from orcloop.harness.scenario import Scenario
from orcloop.harness.validation import validate

Table = dict[str, Any]

SHIPPED = {file.stem: file for file in sorted(Path(__file__).with_name("scenarios").glob("*.toml"))}
# A profile is one thing: a later one replaces an earlier one whole.
_PROFILE_SECTIONS = ("inputs", "setpoints", "upsets")


def read_scenario(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Return a checked scenario. `overrides` maps dotted keys to values, and is applied last."""
    table = _read(_locate(source, Path()), [])
    for key, value in (overrides or {}).items():
        _override(table, key, value)
    _anchor_paths(table, Path.cwd())
    return validate(Scenario, table, str(source))


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """Return nested tables with other nested tables laid over them."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def _locate(source: str | Path, folder: Path) -> Path:
    if source in SHIPPED:
        return SHIPPED[str(source)]
    path = folder / source
    if path.is_file():
        return path.resolve()
    if path.suffix or len(Path(source).parts) > 1:
        raise InputError(f"there is no scenario file {path}")
    raise InputError(f"there is no scenario named '{source}'. {suggestion(str(source), SHIPPED)}")


def _read(path: Path, extending: list[Path]) -> Table:
    if path in extending:
        raise InputError(f"{path} extends itself")
    try:
        text = path.read_text("utf-8-sig")
        table: Table = json.loads(text)["scenario"] if path.suffix == ".json" else tomllib.loads(text)
    except (KeyError, TypeError):
        raise InputError(f"{path} is not the run.json of a result") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    table.setdefault("name", path.stem)
    _anchor_paths(table, path.parent)
    if "extends" not in table:
        return table
    base = _read(_locate(str(table.pop("extends")), path.parent), [*extending, path])
    base.pop("description", None)
    for section in _PROFILE_SECTIONS:
        for name in _table(table.get(section)):
            _table(base.get(section)).pop(name, None)
    return merged(base, table)


def _table(value: Any) -> Table:
    return value if isinstance(value, dict) else {}


def _anchor_paths(table: Table, folder: Path) -> None:
    """Make paths absolute: each is relative to the file that it is written in."""

    def anchor(section: Any, key: str, marker: str = "") -> None:
        value = _table(section).get(key)
        if isinstance(value, str) and marker in value.lower():
            section[key] = str(folder / value)

    for marker in (".fmu", ".mo"):
        anchor(table, "plant", marker)
    anchor(table, "controller", ".py:")
    if isinstance(table.get("compare"), list):
        table["compare"] = [str(folder / c) if ".py:" in str(c) else c for c in table["compare"]]
    for section in _PROFILE_SECTIONS:
        for profile in _table(table.get(section)).values():
            anchor(profile, "file")
    for settings in _table(table.get("controllers")).values():
        anchor(settings, "type", ".py:")
        anchor(settings, "model", ".json")


def _override(table: Table, key: str, value: Any) -> None:
    *parents, last = key.split(".", 1) if key.startswith("parameters.") else key.split(".")
    for depth, parent in enumerate(parents):
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(f"cannot set {key}: {'.'.join(parents[: depth + 1])} is not a table")
    table.pop(last, None)  # so that it comes last, and wins over the same name written as nested tables
    table[last] = value
