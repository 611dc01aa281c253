"""Turns overrides and study files into checked configurations. Hydra lives here.

`schema` lists the keys, and `overrides` reads them. `composition` lays them over conf/, and
`configuration` builds what a run needs from the result. `plan` does that for all the runs of a
sweep (`studies`) or a tuning job (`tuning`), before any starts.
"""
