"""From a table's rows of cells to its items: the header, the columns, and rows to leave out."""
