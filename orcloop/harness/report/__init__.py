"""Results as people read them: the score table, plots and the HTML page."""
