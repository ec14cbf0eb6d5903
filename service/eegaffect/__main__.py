"""`python -m eegaffect` is the `eegaffect` command."""

from eegaffect.cli import main

if __name__ == "__main__":
    main()
