"""`python -m omtmodel`, which is the same as the command `omtmodel`."""

from omtmodel.cli import main

if __name__ == "__main__":
    main()
