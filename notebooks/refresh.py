"""Run the notebooks, and store their outputs in them: python notebooks/refresh.py [NOTEBOOK ...]."""

import base64
import io
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))


def execute(notebook: Any, folder: Path) -> None:
    """Run a notebook in a new kernel, with `folder` as its working folder."""
    NotebookClient(notebook, timeout=500, record_timing=False).execute(cwd=str(folder))


def tidy(notebook: Any) -> None:
    """Drop what depends on the machine and its cache, and make the pictures small."""
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # A progress bar, or the message of a build, leaves an empty line.
            cell.outputs = [output for output in cell.outputs if output.get("data") != {"text/plain": ""}]
            for data in (output.get("data", {}) for output in cell.outputs):
                if "image/png" in data:
                    data["image/png"] = _with_palette(data["image/png"])


def _with_palette(png: str) -> str:
    image = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    buffer = io.BytesIO()
    # Of Pillow's methods, this one keeps white white and thin lines their colour.
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(buffer, "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        print(path.name)
        content = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as scratch:
            execute(content, Path(scratch))
        tidy(content)
        nbformat.write(content, path)
