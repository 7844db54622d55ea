"""Where the Modelica library is, and which models it offers."""

from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries the library inside the package; a checkout keeps it at the top.
LIBRARY = next(
    (path for path in (_PACKAGE / "modelica/ORC",) if path.is_dir()), _PACKAGE.parent / "modelica/ORC"
)


def modelica_files(sources: Iterable[Path]) -> list[Path]:
    """Return the .mo files that files and package folders stand for."""
    return [file for path in sources for file in (sorted(path.rglob("*.mo")) if path.is_dir() else [path])]
