"""What the runs show, in the sentences that the terminal, the page and MLflow all give."""
