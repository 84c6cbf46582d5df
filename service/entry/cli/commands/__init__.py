"""One module per command. Each has an `app`, and imports what is heavy only when it runs."""
