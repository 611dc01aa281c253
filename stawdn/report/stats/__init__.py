"""Statistics: numbers in, numbers out. Nothing here knows of runs, groups or the page."""
