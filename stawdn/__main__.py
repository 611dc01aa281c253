"""Lets `python -m stawdn` run the command."""

from stawdn.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
