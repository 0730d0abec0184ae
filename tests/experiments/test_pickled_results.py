"""Results can be pickled, as in 0.2.0, although they hold their measures."""

import pickle
from dataclasses import replace

from wirelessbandit.measures.declarations import MEASURES, own_measure


def test_built_in_measures_come_back_from_a_pickle():
    assert pickle.loads(pickle.dumps(MEASURES)) == MEASURES


def test_a_users_measure_comes_back_from_a_pickle():
    measure = own_measure("energy", "the energy of a slot.")
    again = pickle.loads(pickle.dumps(measure))
    assert vars(replace(again, amount=measure.amount)) == vars(measure)
