"""Scenarios, the loop, scores, results and the command line. Private: import from `orcloop`."""
