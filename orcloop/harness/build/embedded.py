"""The back end that needs only pip and a C compiler: rumoca, then CasADi, then the C shell."""

import hashlib
import tempfile
import uuid
import zipfile
from collections.abc import Sequence
from pathlib import Path

import fmpy

from orcloop.harness.build.c_sources import RARELY_RUN, c_sources
from orcloop.harness.build.causalise import causalise
from orcloop.harness.build.compiler import compile_library, find_compiler
from orcloop.harness.build.description import model_description
from orcloop.harness.build.kernels import build_kernels
from orcloop.harness.build.rumoca_reader import read_model

_NO_GUID = str(uuid.UUID(int=0))


def build(model_name: str, sources: Sequence[Path], fmu: Path) -> None:
    """Translate a model and write it as an FMI 2.0 FMU, with its C sources."""
    find_compiler()  # fail before the work, not after it
    identifier = model_name.rpartition(".")[2]
    model = read_model(model_name, sources)
    kernels = build_kernels(causalise(model))

    # The GUID is a digest of the code, so equal models give equal FMUs.
    code = c_sources(model, kernels, identifier, _NO_GUID)
    guid = str(uuid.UUID(bytes=hashlib.sha256("".join(code.values()).encode()).digest()[:16]))
    code["model.h"] = code["model.h"].replace(_NO_GUID, guid)

    with tempfile.TemporaryDirectory() as scratch:
        for name, text in code.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        library = Path(scratch, identifier + fmpy.sharedLibraryExtension)
        compile_library(Path(scratch), library, RARELY_RUN)
        compiled = [name for name in code if name.endswith(".c")]
        members = {
            "modelDescription.xml": model_description(model, kernels, identifier, guid, compiled),
            f"binaries/{fmpy.platform}/{library.name}": library.read_bytes(),
            **{f"sources/{name}": text.encode() for name, text in code.items()},
        }
    with zipfile.ZipFile(fmu, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)  # carries no date
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
