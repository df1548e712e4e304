"""``python -m hses``."""

from hses.cli import main

if __name__ == "__main__":
    main()
