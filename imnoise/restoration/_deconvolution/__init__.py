"""Methods that undo a known blur."""
