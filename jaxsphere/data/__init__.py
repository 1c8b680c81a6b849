"""The data as users hold them, checked and brought to one form."""
