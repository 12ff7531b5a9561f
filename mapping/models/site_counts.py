"""When a default or a way to compute changes. Cost estimates read this without the numerics."""

# Below this many sites no single variogram can be trusted.
FEW_SITES = 50
# Fewer sites, points or pairs of them do not repay patches. More sites take too much memory.
PATCHED_SITES, PATCHED_POINTS, PATCHED_PAIRS = range(200, 2001), 20_000, 20_000_000
# Not the spherical model, which has a kink at its range, nor the Gaussian, which falls too steeply.
PATCHED_MODELS = ("exponential", "root_exponential", "matern32", "matern52")
