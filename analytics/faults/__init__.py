"""Faults on a linear network: their voltages, their clearing, and the tables that hold them."""
