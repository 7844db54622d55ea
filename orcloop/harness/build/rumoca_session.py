"""Run rumoca on Modelica sources, and give its errors a file and line."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import rumoca

from orcloop.harness.build.library import LIBRARY, modelica_files
from orcloop.harness.build.outline import code_of
from orcloop.harness.errors import InputError

# rumoca compiles a class of the text that it is given, so that class extends the wanted model.
ROOT = "OrcloopRoot"


def compile_dae(name: str, sources: Sequence[Path]) -> dict[str, Any]:
    """Return the flattened model as rumoca serialises it."""
    # rumoca loads only those sources whose name occurs in the text, if only in a comment.
    text = f"model {ROOT} extends {name}; end {ROOT}; // {' '.join(source.stem for source in sources)}\n"
    try:
        session = rumoca.Session(roots=[str(source.resolve()) for source in sources])
        return session.loads(text, model=ROOT).to_dict("dae")
    except rumoca.RumocaError as error:
        reason = str(error).split("\nRelated failures")[0].replace(ROOT, name)
        # The user's files come first: that is where an error most likely is.
        files = modelica_files(sorted(sources, key=lambda source: source == LIBRARY))
        raise InputError(next(_located(reason, files), reason)) from None


def check_syntax(files: Sequence[Path]) -> None:
    """Raise the first syntax error in the files."""
    for error in _syntax_errors(files):
        raise InputError(error)


def _syntax_errors(files: Sequence[Path]) -> Iterator[str]:
    for file in files:
        for diagnostic in rumoca.validate(file):
            syntax = re.search(r"× (.*?)\n.*?:(\d+):\d+\]", diagnostic.message, re.DOTALL)  # noqa: RUF001
            if diagnostic.level == "error" and syntax:
                yield f"{file}:{syntax[2]}: syntax error: {syntax[1]}"


def _located(reason: str, files: Sequence[Path]) -> Iterator[str]:
    if position := re.search(r" ?\[([^\[\]]+\.mo):(\d+):\d+\]", reason):
        yield f"{position[1]}:{position[2]}: {reason.replace(position[0], '')}"
    yield from _syntax_errors(files)
    # A failed name look-up comes without a position, so find where the name is written.
    if quoted := re.search(r"(?:unresolved (?!Flat)|not found).*?['`]([\w.]+)['`]", reason):
        written = re.compile(rf"(?<![\w.]){re.escape(quoted[1])}(?!\w)")
        for file in files:
            for number, line in enumerate(code_of(file).splitlines(), start=1):
                if written.search(line):
                    yield f"{file}:{number}: {reason}"
