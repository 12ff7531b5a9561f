"""Spreadsheets and delimited text: from cells, through named columns, to site records."""
