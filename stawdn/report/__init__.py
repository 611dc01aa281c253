"""The conclusions, the HTML page and the output files, from the records of finished runs.

`groups.py` sorts a record's runs into what may be compared. `stats/` does the arithmetic,
`conclusions/` puts it into sentences, and `sections/` into the tables and `figures/` of the page,
which `page.py` writes. `outputs.py` writes the designs, and `results.py` is what a sweep returns.
"""
