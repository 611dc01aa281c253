"""The sections of the page, a file for each. They are made of the parts in `blocks.py`."""
