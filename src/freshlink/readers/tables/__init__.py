"""Any table from any file, with no knowledge of what it is for."""
