"""Text as people write it: encodings, tables, numbers, dates and units."""
