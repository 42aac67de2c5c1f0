"""The scanners of the file readers."""
