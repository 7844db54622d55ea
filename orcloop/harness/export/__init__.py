"""Controller to FMU."""
