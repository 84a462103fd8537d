"""``python -m ael`` is the ``ael`` command."""

from ael._cli import main

if __name__ == "__main__":
    main(prog_name="ael")
