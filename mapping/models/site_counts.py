"""Numbers of sites at which a default changes. Cost estimates read them without the numerics."""

# Below this many sites no single variogram can be trusted.
FEW_SITES = 50
