"""Generators of the modules in ``ael._generated``. `registry` lists and writes them."""
