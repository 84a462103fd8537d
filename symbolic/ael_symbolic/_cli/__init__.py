"""The command ``ael-symbolic``."""

from ael_symbolic._cli.main import main

__all__ = ["main"]
