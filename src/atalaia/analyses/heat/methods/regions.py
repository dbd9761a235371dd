"""Grouping places whose summer days are alike."""

import numpy as np

from atalaia.core.arrays import Floats, Ints


def cluster(degrees: Floats, groups: int) -> Ints:
    """Average linkage on squared Euclidean distance, from [place, day] with no day missing."""
    from scipy.cluster.hierarchy import cut_tree, linkage

    if groups == len(degrees):
        return np.arange(groups)
    tree = linkage(degrees, method="average", metric="sqeuclidean")
    return np.asarray(cut_tree(tree, n_clusters=[groups])[:, 0])
