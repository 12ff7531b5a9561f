"""Maps of statistics over many conditional realisations."""
