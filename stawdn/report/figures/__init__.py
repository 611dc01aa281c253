"""The charts and maps of the page."""
