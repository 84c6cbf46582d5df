"""The pipeline that works results out from the journal, and the store that keeps them."""
