"""Statistics, figures and the HTML page, from records of finished runs."""
