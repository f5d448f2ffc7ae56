from itertools import product

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from grav4ti2.integrations.sklearn import ExactKMeans

X = np.random.default_rng(0).normal(size=(60, 2)) * [1, 50] + 1000


def test_in_a_pipeline_on_full_precision_floats():
    pipeline = clone(make_pipeline(StandardScaler(), ExactKMeans(3))).fit(X)
    model, peer = pipeline[-1], KMeans(3, n_init=200, random_state=0).fit(pipeline[0].transform(X))
    assert model.status_ == "optimal" and model.lower_bound_ == model.inertia_
    assert model.inertia_ == pytest.approx(peer.inertia_) == -pipeline.score(X)
    assert (pipeline.predict(X) == model.labels_).all() and model.cluster_centers_.shape == (3, 2)


def test_sizes_equal_enumeration():
    points = X[:8]
    splits = [np.array(labels) for labels in product((0, 1), repeat=8) if sum(labels) == 3]
    least = min(
        sum(points[s == h].var(axis=0).sum() * (s == h).sum() for h in (0, 1)) for s in splits
    )
    model = ExactKMeans(2, sizes=[5, 3]).fit(points)
    assert np.bincount(model.labels_).tolist() == [5, 3] and model.inertia_ == pytest.approx(least)


def test_predict_before_fit():
    with pytest.raises(NotFittedError):
        ExactKMeans(2).predict(X)


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks():
    outcomes = check_estimator(ExactKMeans(2, time_limit=0.3), on_fail=None)
    assert len(outcomes) > 20
    assert [(o["check_name"], o["exception"]) for o in outcomes if o["status"] == "failed"] == []
