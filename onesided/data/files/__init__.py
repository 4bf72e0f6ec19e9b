"""Reading tables from files as people save them.

`reader` checks the options (`request`), and `loading` joins these steps:

1. `source` gets a file's bytes and unpacks them.
2. They become a `grid` of packed `cells`: text through `decoding`, then `delimited` or `aligned`; a workbook
   through `workbook`, `xlsx` and `sheet`. `parquet` gives columns at once.
3. `table` finds the data in the grid, by `header`, `body` and `summaries`. The last weighs the `blocks` of
   rows that stand out in the table's `outline` and agree with the `statistics` of other rows.
4. `parts` reads the measurements with their `censoring`, and stacks files and sheets. `columns` gives each
   column its type, with the help of `missing`, `numerals` and `dates`.
"""

from onesided.data.files.reader import read_table

__all__ = ["read_table"]
