"""The benchmark command's verdicts and skips. No test here depends on a measured time."""

import pytest

import benchmarks.harness
from benchmarks.__main__ import NAMES, main
from benchmarks.measure import Figure, Row, check, require, side_by_side


def test_the_table_gives_ratios_and_verdicts(monkeypatch, capsys):
    found = [
        Row("fast", 2e-6, "peer", 1e-4, "equal", times_as_fast=20),
        Row("slow", 0.5, "peer", 2, "equal", times_as_fast=5),
        Row("dear", 0.003, "peer", 0.001, "equal", times_the_time=2),
        Row("cheap", 1, "peer", 4, "equal", times_the_time=0.5),
        Figure("plain", "7 s"),
    ]
    monkeypatch.setattr(benchmarks.harness, "measure", lambda: found)
    assert main(["harness"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "| fast | 2 µs | peer: 100 µs | 50 times as fast | at least 20: met | equal |" in lines
    assert "| slow | 500 ms | peer: 2 s | 4 times as fast | at least 5: **missed** | equal |" in lines
    assert "| dear | 3 ms | peer: 1 ms | 3.00 times the time | at most 2: **missed** | equal |" in lines
    assert "| cheap | 1 s | peer: 4 s | 0.25 times the time | at most 0.5: met | equal |" in lines
    assert "| plain | 7 s |" in lines


def test_a_missed_accuracy_is_an_error_and_keeps_the_rows_before_it(monkeypatch, capsys):
    def measure():
        yield Figure("first", "1 s")
        yield Row("second", 1, "peer", 100, check(False, "3 K apart"))

    monkeypatch.setattr(benchmarks.harness, "measure", measure)
    assert main(["harness"]) == 1
    printed = capsys.readouterr().out
    assert "| first | 1 s |" in printed
    assert "second" not in printed
    assert "missed its accuracy: 3 K apart" in printed


def test_a_peer_that_is_not_installed_is_skipped_with_the_reason(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    monkeypatch.setattr(benchmarks.harness, "measure", lambda: [require("no_such_peer", "no-such-peer")])
    assert main(["plants", "build", "harness"]) == 0
    printed = capsys.readouterr().out
    assert "Skipped plants: OpenModelica's omc" in printed
    assert "Skipped build: OpenModelica's omc" in printed
    assert "Skipped harness: no-such-peer is not installed" in printed


def test_the_sides_take_turns_and_each_gets_its_median():
    times = iter([1, 10, 9, 30, 2, 20])
    assert side_by_side(times.__next__, times.__next__, rounds=3) == [2, 20]


@pytest.mark.parametrize("name", NAMES)
def test_every_benchmark_imports_without_its_peer(name):
    assert callable(__import__(f"benchmarks.{name}", fromlist=["measure"]).measure)
