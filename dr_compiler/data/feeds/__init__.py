"""Extends series from their publishers.

A `Feed` gives rows for a span of time, and asks for them through `client`. `fetching` decides
which spans to ask for and which rows to keep, and `ledger` is the file that holds them. Reading a
series needs only `series` and `ledger`, which import nothing that touches the network.
"""
