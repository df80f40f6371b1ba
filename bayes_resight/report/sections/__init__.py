"""The parts of a report, one topic to a file. `report.contents` puts them in order.

Each part is a function from an outcome to blocks, which can be rendered as plain text or as HTML.
One whose name ends in `_compactly` says as much as another in the width of a terminal. One that
ends in `_in_brief` says only what bears on the answer.
"""
