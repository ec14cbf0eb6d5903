"""Folds and scores, on made-up windows."""

import numpy as np
import pytest
from sklearn import metrics

from eegaffect.features.config import BANDS, FrameConfig
from eegaffect_train.data.dataset import Trial
from eegaffect_train.data.windows import Windows
from eegaffect_train.evaluation.protocols import make_folds
from eegaffect_train.evaluation.scoring import auc, card_score, score, score_probabilities
from eegaffect_train.evaluation.shuffles import fixed_test, shuffled_classes


def made_up(classes, frames=30):
    """Windows with these classes, shaped (subjects, trials)."""
    trials = [
        Trial(f"s{s}", "", str(t), {}, np.zeros((frames, 1), np.float32))
        for s, t in np.ndindex(np.shape(classes))
    ]
    frame = FrameConfig(kind="entropy", bands=BANDS, window_s=1, step_s=1, history=3, min_history=3)
    return Windows.of(trials, np.reshape(classes, (-1, 1)), frame)


@pytest.mark.parametrize("protocol", ["subject", "trial", "shuffled-trial", "window"])
def test_folds_keep_their_unit_apart(protocol):
    windows, folds = make_folds(made_up([[0, 1] * 4] * 6), protocol, 3, seed=0)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(windows)))
    for training, test in ((windows[a], windows[b]) for a, b in folds):
        assert set(training.subjects).isdisjoint(test.subjects) == (protocol == "subject")
        assert set(training.trial).isdisjoint(test.trial) == (protocol != "window")


def test_scores_match_scikit_learn():
    random = np.random.default_rng(0)
    windows = made_up(random.choice(3, (6, 9), p=[0.6, 0.3, 0.1]))
    truth = windows.labels[:, 0]
    guess = np.where(random.random(len(truth)) < 0.4, truth, random.integers(3, size=len(truth)))
    scores = score(windows, 0, guess, 3, within_person=False, seed=0)
    expected = (
        metrics.balanced_accuracy_score(truth, guess),
        metrics.accuracy_score(truth, guess),
        metrics.f1_score(truth, guess, average="macro"),
        np.mean(truth == 0),
        1 / 3,
    )
    found = scores.balanced_accuracy, scores.accuracy, scores.f1, scores.majority, scores.chance
    assert found == pytest.approx(expected, abs=1e-4)


def test_more_windows_of_the_same_trials_do_not_narrow_the_interval():
    classes, guesses = [[0, 1] * 3] * 8, np.random.default_rng(0).integers(2, size=48)
    few, many = (made_up(classes, frames) for frames in (5, 500))
    intervals = [score(w, 0, guesses[w.trial], 2, False, 0).interval for w in (few, many)]
    assert intervals[0] == intervals[1]


def test_knowing_a_persons_favourite_class_earns_nothing():
    windows = made_up([[0, 0, 0, 0, 0, 1], [1, 1, 1, 1, 1, 0]] * 3)
    favourite = windows.trial // 6 % 2
    assert score(windows, 0, favourite, 2, within_person=True, seed=0).balanced_accuracy == 0.5


def test_guessing_is_seldom_called_better_than_chance():
    random, windows = np.random.default_rng(0), made_up([[0, 1] * 4] * 6, frames=4)
    guesses = (random.integers(2, size=48)[windows.trial] for _ in range(200))
    assert (
        np.mean([score(windows, 0, guess, 2, False, 0).beats_chance for guess in guesses]) <= 0.05
    )


def test_a_few_peoples_favourite_classes_do_not_pass_for_a_result():
    windows = made_up([[0] * 34 + [1] * 6, [1] * 34 + [0] * 6] * 2, frames=4)
    scores = score(windows, 0, windows.trial // 40 % 2, 2, within_person=False, seed=0)
    assert (scores.balanced_accuracy, scores.beats_chance) == (0.5, False)


def test_auc_matches_scikit_learn_with_ties():
    random = np.random.default_rng(0)
    high, low = random.integers(2, 9, 40), random.integers(0, 7, 25)
    expected = metrics.roc_auc_score([1] * 40 + [0] * 25, [*high, *low])
    assert auc(high, low) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "sizes"), [(None, [4] * 6), (3, [8] * 3), (12, [2] * 12)])
def test_a_fold_of_trials_is_one_run(count, sizes):
    windows, folds = make_folds(made_up([[0, 1] * 12]), "trial", count, seed=0)
    runs = [np.unique(windows.trial[fold.test]) for fold in folds]
    assert [len(run) for run in runs] == sizes
    assert np.concatenate(runs).tolist() == list(range(24))


@pytest.mark.parametrize("people", [1, 3, 12])
@pytest.mark.parametrize("within_person", [False, True])
def test_knowing_only_the_time_earns_nothing(people, within_person):
    windows = made_up([[1, 1, 1, 1, 1, 0, 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]] * people, 4)
    early = (windows.trial % 20 < 8).astype(int)
    scores = score(windows, 0, early, 2, within_person, seed=0)
    assert scores.balanced_accuracy > 0.85
    assert (scores.p_value, scores.beats_chance) == (1, False)
    if people > 1:
        assert score(windows, 0, windows.labels[:, 0], 2, within_person, seed=0).beats_chance


def test_people_of_one_class_each_are_judged_by_the_interval():
    windows = made_up([[0, 0], [1, 1]] * 6, frames=4)
    scores = score(windows, 0, windows.labels[:, 0], 2, within_person=False, seed=0)
    assert (scores.p_value, scores.beats_chance) == (None, True)


def test_few_shuffles_give_the_exact_p():
    windows = made_up([[0, 1, 1, 0, 1, 0, 0, 0]])
    assert fixed_test(windows, 0, windows.labels[:, 0], seed=0) == 1 / (6 * 4)


def test_shuffles_stay_within_blocks_and_leave_unrated_trials_alone():
    true = np.random.default_rng(0).integers(-1, 3, (2, 18))
    shuffled = shuffled_classes(made_up(true), 0, seed=0).reshape(-1, 2, 18)
    assert len(np.unique(shuffled, axis=0)) > 190
    assert (shuffled[0] == true).all()
    assert ((shuffled == -1) == (true == -1)).all()
    for block in np.array_split(np.arange(18), [4, 8, 12, 16]):
        assert (np.sort(shuffled[..., block]) == np.sort(true[:, block])).all()


def test_the_verdict_says_what_a_design_of_blocks_leaves_open():
    clips = np.tile(np.repeat([0, 1, 1, 0], 4), (6, 1))
    ratings = clips.copy()
    ratings[:, 0] = 1  # everyone likes one clip that was meant to be unpleasant
    intended, rated = (
        score(windows := made_up(classes), 0, clips.ravel()[windows.trial], 2, False, 0)
        for classes in (clips, ratings)
    )
    assert (intended.beats_chance, intended.p_value) == (True, None)
    assert intended.verdict.endswith("drift was not tested")
    assert (rated.beats_chance, rated.p_value) == (False, 1)
    assert rated.interval[0] > 0.9
    assert rated.verdict.startswith("cannot be told from drift")


@pytest.mark.parametrize(
    ("classes", "untested"),
    [
        ([[0] * 4 + [1] * 4] * 6, True),
        ([[0, 1, 1, 0] * 2] * 6, False),
        ([[0, 0], [1, 1]] * 6, False),
    ],
    ids=["classes in blocks", "mixed classes", "one class a person"],
)
def test_a_card_says_that_drift_was_not_tested_where_the_verdict_does(classes, untested):
    windows = made_up(classes)
    scores = score_probabilities(windows, 0, np.eye(2)[windows.labels[:, 0]], False, seed=0)
    for words in (scores.verdict, str(card_score("arousal", "six people", scores))):
        assert ("better than chance" in words, "drift was not tested" in words) == (True, untested)
