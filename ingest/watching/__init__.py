"""Take in the files that meters and their software drop into a folder."""
