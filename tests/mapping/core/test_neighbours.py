import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from mapping.core.neighbours import SiteTree


@settings(max_examples=60)
@given(
    st.integers(2, 400), st.integers(1, 40), st.sampled_from([2, 12, 10_000]), st.integers(0, 99)
)
def test_the_search_equals_sorting_all_distances_even_among_ties(sites, count, lattice, seed):
    random, count = np.random.default_rng(seed), min(count, sites - 1)
    xy = random.integers(0, lattice, (sites, 2)).astype(float)
    targets = np.sort(random.integers(-lattice, 2 * lattice, (30, 2)), axis=0).astype(float)
    expected = np.argsort(cdist(targets, xy), kind="stable")[:, :count]
    np.testing.assert_array_equal(SiteTree(xy).nearest(targets, count), expected)
    among = cdist(xy, xy)
    np.fill_diagonal(among, np.inf)
    expected = np.argsort(among, kind="stable")[:, :count]
    np.testing.assert_array_equal(SiteTree(xy).nearest(xy, count, np.arange(sites)), expected)
