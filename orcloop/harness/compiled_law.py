"""Run a law as machine code, for those too heavy for CasADi's interpreter."""

import tempfile
from dataclasses import replace
from pathlib import Path

import casadi as ca
import fmpy

from orcloop.controllers.law import Law
from orcloop.harness.build.compiler import compile_library
from orcloop.harness.cache import cached, digest

# The compiler hides every symbol unless told otherwise, and will not inline libm's fmin and fmax.
_PRELUDE = """#include <math.h>
#ifndef _WIN32
#define CASADI_SYMBOL_EXPORT __attribute__((visibility("default")))
#endif
#define fmin(a, b) ((a) > (b) ? (b) : (a))
#define fmax(a, b) ((a) < (b) ? (b) : (a))
"""


def compiled(law: Law) -> Law:
    """Return the same law, with its functions loaded from a library in the cache."""
    generator = ca.CodeGenerator("law")
    for function in (law.start, law.step):
        generator.add(function)
    source = _PRELUDE + generator.dump()

    def make(library: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "law.c").write_text(source, encoding="utf-8")
            compile_library(Path(scratch), library)

    library = str(cached(digest([fmpy.platform, source]), f"law{fmpy.sharedLibraryExtension}", make))
    return replace(
        law, start=ca.external(law.start.name(), library), step=ca.external(law.step.name(), library)
    )
