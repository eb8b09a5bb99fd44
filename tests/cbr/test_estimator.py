import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from vitalcase.cbr import CaseBasedClassifier


def test_it_keeps_scikit_learns_contract():
    results = check_estimator(CaseBasedClassifier(), on_skip=None, on_fail=None)
    assert len(results) > 40
    assert [
        (one["check_name"], one["exception"]) for one in results if one["status"] == "failed"
    ] == []


def test_it_learns_named_labels_from_simulated_rows_with_holes():
    rng = np.random.default_rng(0)
    labels = rng.choice(["rest", "stress"], 400)
    values = rng.normal(size=(400, 5)) + 2 * (labels == "stress")[:, None]
    values[rng.random(values.shape) < 0.3] = np.nan
    model = CaseBasedClassifier().fit(values[:300], labels[:300], groups=np.arange(300) % 10)
    assert model.score(values[300:], labels[300:]) > 0.9
    assert model.predict_proba(np.full((1, 5), np.nan))[0] == pytest.approx([0.5, 0.5])
    rows, similarity = model.matches(values[:1])
    assert (rows[0, 0], similarity[0, 0]) == (0, pytest.approx(1, abs=1e-5))


def test_given_weights_replace_the_learned_ones():
    values = np.column_stack([np.arange(40.0), np.arange(40.0)[::-1]])
    query = [[0, 0]]
    for weights, label in (([1, 0], 0), ([0, 1], 1)):
        assert CaseBasedClassifier(weights).fit(values, np.arange(40) // 20).predict(query) == label
