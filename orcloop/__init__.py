from orcloop.harness.fmi.plant import Plant
