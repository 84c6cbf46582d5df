"""Write the parts of the reference that come from the code. Run `python -m docs.generate`."""
