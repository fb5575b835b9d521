"""`python -m envysim` is the `envysim` command."""

from envysim.cli import main

if __name__ == "__main__":
    main()
