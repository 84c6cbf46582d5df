"""The kinds of message. Each is declared once, in a module of its own, and listed in `registry.py`."""
