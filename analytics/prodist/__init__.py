"""The rules of PRODIST module 8."""
