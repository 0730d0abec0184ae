"""Pickled agents look for `Radio` here."""

from wirelessbandit import Radio as Radio
