"""Users' files, opened with care: workbook zips, and tables in CSV or .xlsx."""
