"""Notes as sentences, in English or Brazilian Portuguese."""
