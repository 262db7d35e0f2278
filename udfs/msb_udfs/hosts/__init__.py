"""What carries the cell functions into each spreadsheet."""
