"""From each format to rows of cells: text, JSON, Parquet, workbooks and data frames."""
