from geodb.maps.methods.interface import Workload

SITE_S = 1e-3


def workload(recipe, sites, cells):
    return Workload(bands=2, cell_s=sites * SITE_S)
