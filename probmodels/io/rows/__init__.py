"""From lines or cells to a table's headings and its rows of data."""
