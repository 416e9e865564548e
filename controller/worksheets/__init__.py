"""The arithmetic of `calc`, applied to each row of a spreadsheet of readings."""
