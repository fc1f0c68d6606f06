"""Tables of links, as delimited text or in a workbook."""
