"""Event logs and message files, as people save them."""
