"""Which columns each term of a formula gets.

The columns of a factor's levels span a constant and the factor's contrasts with its first level.
So the term a:b, with all the levels of both, spans four pieces: the constant, the contrasts of a,
those of b, and their products. A model is the set of pieces that its terms span.

R's rule decides that set. R may then give a piece to several terms, and leave `lm` to drop the
columns that repeat. Here each piece goes to one term, so that every coefficient can be estimated.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.syntax import Node
from bayes_resight.formulas.terms import Term

type Piece = frozenset[Node]
"""A product of measurements and of the contrasts of factors."""


@dataclass(frozen=True)
class Block:
    """Columns that multiply `predictors`. Factors `in_full` have every level, and not contrasts."""

    predictors: Piece
    in_full: frozenset[Node] = frozenset()


def blocks_of_terms(
    formula: Formula, factors: Collection[Node], logicals: Collection[Node]
) -> list[list[Block]]:
    """The blocks of each term. R codes the `logicals` as factors of two levels."""
    in_r = _pieces_in_r(formula, {*factors, *logicals})
    # Usually the same model comes from the simplest coding, in which a term has all the levels of
    # its factors and a logical is one column of 0 and 1. That coding then names the coefficients.
    simplest = [_pieces(term, in_full=factors) for term in formula.terms]
    is_same_model = set().union(*simplest) == set().union(*in_r)

    blocks, spanned = [], set[Piece]()
    for pieces in simplest if is_same_model else in_r:
        new = [Block(piece) for piece in pieces if piece not in spanned]
        blocks.append(_merged(new, {*factors, *logicals}))
        spanned.update(pieces)
    return blocks


def _pieces_in_r(formula: Formula, factors: Collection[Node]) -> list[list[Piece]]:
    """A factor has contrasts if the rest of its term lies within an earlier term.

    Otherwise it has all its levels. So has the first factor of a formula without an intercept.
    """
    pieces = []
    needs_constant = not formula.has_intercept
    for number, term in enumerate(formula.terms):
        own_factors = [each for each in formula.predictors if each in term and each in factors]
        earlier = formula.terms[:number]
        in_full = {each for each in own_factors if not _lies_within(set(term) - {each}, earlier)}
        if needs_constant and own_factors:
            in_full.add(own_factors[0])
            needs_constant = False
        pieces.append(_pieces(term, in_full))
    return pieces


def _lies_within(predictors: set[Node], terms: Sequence[Term]) -> bool:
    return not predictors or any(predictors.issubset(term) for term in terms)


def _pieces(term: Term, in_full: Collection[Node]) -> list[Piece]:
    """A factor with all its levels gives pieces with its contrasts, and pieces without it."""
    choices = [(each, None) if each in in_full else (each,) for each in term]
    return [frozenset(filter(None, choice)) for choice in product(*choices)]


def _merged(blocks: list[Block], factors: Collection[Node]) -> list[Block]:
    """The same span in fewer blocks: x, and x times the contrasts of a, are x times its levels."""
    merged: list[Block] = []
    for block in sorted(blocks, key=lambda each: len(each.predictors)):
        partners = [other for other in merged if _adds_one_factor(block, other, factors)]
        if partners:
            merged.remove(partners[0])
            added = block.predictors - partners[0].predictors
            merged = _merged([*merged, Block(block.predictors, block.in_full | added)], factors)
        else:
            merged.append(block)
    return merged


def _adds_one_factor(block: Block, smaller: Block, factors: Collection[Node]) -> bool:
    """Whether `block` is `smaller` times the contrasts of one more factor."""
    added = block.predictors - smaller.predictors
    return (
        len(added) == 1
        and added.issubset(factors)
        and smaller.predictors < block.predictors
        and smaller.in_full == block.in_full
    )
