"""stawdn's command line, from a checkout: `python run.py --help`."""

from stawdn.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
