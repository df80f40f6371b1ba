"""From files to one type of table, and from its cells to numbers, dates and ids."""
