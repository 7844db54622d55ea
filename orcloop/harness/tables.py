"""Read a user's table of signals over time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orcloop.harness.errors import InputError, suggestion


@dataclass(frozen=True)
class Table:
    """Columns of a file, beside its time in seconds."""

    path: Path
    cells: pd.DataFrame

    @property
    def names(self) -> list[str]:
        """Names of the columns other than time."""
        return [name for name in self.cells.columns if name != "time"]

    def column(self, name: str) -> NDArray[np.float64]:
        """Return a column, which must hold a number in every row."""
        if name not in self.cells:
            raise InputError(f"{self.path} has no column '{name}'. {suggestion(name, self.cells.columns)}")
        values: NDArray[np.float64] = pd.to_numeric(self.cells[name], errors="coerce").to_numpy(float)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(
                f"{self.path}, row {row + 2}, column '{name}': '{self.cells[name].iloc[row]}' is not a number"
            )
        return values


def read_table(path: Path) -> Table:
    """Read a CSV file with a header row and a column named time."""
    try:
        cells = pd.read_csv(path, dtype=str, keep_default_na=False, skipinitialspace=True)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if cells.empty:
        raise InputError(f"{path} has no rows of data")
    return Table(path, cells)
