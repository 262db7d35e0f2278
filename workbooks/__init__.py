"""The workbook templates, and the code that builds them: `python -m workbooks`."""
