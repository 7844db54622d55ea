"""Step any FMU."""
