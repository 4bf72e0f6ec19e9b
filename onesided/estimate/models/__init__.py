"""Fitted models of other libraries, known by what their results offer. None of those libraries is imported.

To add a library, write a function from its results to a `Reading`, and list it in `adapters.py`.
"""
