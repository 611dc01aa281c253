"""Reads users' tables (CSV, TSV and xlsx), choosing each column by what its header means.

The modules, in the order in which a table passes through them:

    sources    the file, and the user's keys that say how to read it
    grids      the file as rows of cells
    locating   the sheet or delimiter, and the header row among titles and notes
    headers    the quantity and unit that a header names, in the words of `vocabulary`
    amounts    the number in a cell
    table      `InputTable`, which gives a caller columns and numbers, or refuses with a fix
    listings   `Listing`, a table with a row for each node or pipe
"""
