"""Exact maximum-weight matching on any graph, by Edmonds' primal-dual blossom algorithm.

Every vertex and every blossom has a dual value, never negative. A link's *slack* is the duals of
its ends, plus those of the blossoms that hold both, less its weight. A matching is the heaviest
when no slack is negative, matched links have none, and exposed vertices have dual 0.

`solver` starts from duals that meet all but the last condition. `search` then mends one exposed
vertex at a time by growing an alternating tree from it, and `nesting` shrinks and opens the odd
cycles that the tree meets. `state` has the data that they share.

Reference: J. Edmonds, "Maximum matching and a polyhedron with 0,1-vertices", 1965.
"""

from .solver import best_matching
from .state import Matcher, make_matcher

__all__ = ["Matcher", "best_matching", "make_matcher"]
