"""The pilot on the wire.

``serve`` puts the parts together. A tick runs through ``loop`` (the socket), ``session`` (frames to calls of
the pilot), ``order`` and ``encoder``. What can wait goes to ``ledger``, and from there through ``journal`` to
the ``scribe`` process, which records and publishes.
"""
