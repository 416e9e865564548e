"""From a tag list that a PLC tool or a spreadsheet exported, to a map."""
