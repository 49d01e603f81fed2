"""Lets `python -m twowh` stand for the `twowh` command."""

from twowh.cli import main

if __name__ == "__main__":
    main()
