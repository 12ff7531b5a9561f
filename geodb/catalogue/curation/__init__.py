"""What curators do: edit, review, dismiss flags, read the history and undo."""
