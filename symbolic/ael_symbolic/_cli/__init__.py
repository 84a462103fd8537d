"""The command ``ael-symbolic``."""

from .main import main

__all__ = ["main"]
