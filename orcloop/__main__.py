"""`python -m orcloop`."""

from orcloop.harness.cli import main

raise SystemExit(main())
