"""The parts of a report, one topic to a file. `report.contents` puts them in order.

Each part is a function from an outcome to blocks, which can be rendered as plain text or as HTML.
One whose name ends in `_in_brief` is the short form of another, made to fit the terminal.
"""
