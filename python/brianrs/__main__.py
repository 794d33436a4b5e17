"""`python -m brianrs script.py`."""

from brianrs.runner.command import main

if __name__ == "__main__":
    main()
