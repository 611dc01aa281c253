"""Designs as tables in the units of the user's file, and the design that the file itself has."""
