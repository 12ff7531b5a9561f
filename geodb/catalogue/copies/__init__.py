"""The same borehole under another name: find it, merge it, and count it once in a map."""
