"""Publishers' files: getting, dating and storing them, and reading them as known on a day."""
