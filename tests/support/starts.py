from unittest.mock import patch

import numpy as np

from grav4ti2.applications.kmeans.heuristic import Heuristic


def poor_start(labels=()):
    """k-means starts from these labels, or from points dealt out in turn."""

    def improved(heuristic, *_):
        points = np.arange(len(heuristic._x))
        return labels if len(labels) == len(points) else points % heuristic._count

    return patch.object(Heuristic, "_improved", improved)
