"""Documents, the tables of results that go in them, and their rendering as plain text or HTML."""
