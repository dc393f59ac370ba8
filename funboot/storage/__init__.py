"""Results and scans in files. docs/files.md gives the layout."""
