from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import numpy as np

from kowhai.tasks.judgment.tunable import TunableModel
from support.fitted import random_var

VAR = random_var(np.random.default_rng(0))


def test_threads_each_get_the_model_they_ask_for_and_all_are_kept():
    built, together = [], Barrier(4, timeout=30)

    def build(assumptions, parameters):
        if assumptions:
            built.append(assumptions["neutral_rate"])
            together.wait()
        return replace(VAR, name=str(assumptions.get("neutral_rate")))

    def ask(rate):
        return tunable.outlook({"neutral_rate": rate}).fitted.name

    tunable = TunableModel(build)
    with ThreadPoolExecutor(4) as threads:
        for _ in range(2):
            assert list(threads.map(ask, [1, 2, 3, 4])) == ["1", "2", "3", "4"]
    assert sorted(built) == [1, 2, 3, 4]


def test_a_model_keeps_only_the_outlooks_last_used():
    tunable = TunableModel(lambda *_: VAR)
    used, unused = tunable.outlook({"neutral_rate": -1}), tunable.outlook({"neutral_rate": -2})
    for rate in range(20):
        tunable.outlook({"neutral_rate": rate})
        assert tunable.outlook({"neutral_rate": -1}) is used
    assert tunable.outlook({"neutral_rate": -2}) is not unused
