"""Hydraulics: head loss, loops, the compiled Newton solver and the EPANET engine."""
