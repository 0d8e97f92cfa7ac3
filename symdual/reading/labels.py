"""When the labels of two axes pair their entries, and how."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symdual.errors import InputError
from symdual.exact.printing import brief

Labels: TypeAlias = Any
"""A pandas index, or None for an axis without one."""


def reordering(labels: Labels, wanted: Labels, name: str, other: str) -> list[int] | None:
    """Where each of `wanted` stands among `labels`; None if the two axes pair up as they are.

    Raises InputError unless both have the same labels. Beside names, pandas' default 0, 1, 2, ... count as none.
    """
    if labels is None or wanted is None or (own := list(labels)) == (theirs := list(wanted)):
        return None
    if (is_default(own) and not _are_numbers(theirs)) or (is_default(theirs) and not _are_numbers(own)):
        return None
    places = {label: k for k, label in enumerate(own)}
    if places.keys() != set(theirs):
        sides = (name, own, set(theirs)), (other, theirs, places)
        lone = {owner: [label for label in each if label not in known] for owner, each, known in sides}
        found = ", and ".join(f"only {owner} has {brief(each)}" for owner, each in lone.items() if each)
        raise InputError(f"The labels differ: {found}. Give both the same ones, or pair by position with to_numpy().")
    if not len(places) == len(own) == len(theirs):
        ((twice, _),) = Counter(own if len(places) < len(own) else theirs).most_common(1)
        raise InputError(f"The label {brief(twice)} stands twice, so {name} cannot be paired with {other}. Rename one.")
    return [places[label] for label in theirs]


def is_default(labels: Labels) -> bool:
    return labels is None or list(labels) == list(range(len(labels)))


def check_not_shuffled(labels: Labels, name: str) -> None:
    """For an axis that meets positions. Labels that are positions too, in another order, could be meant either way."""
    if not is_default(labels) and _are_numbers(labels) and set(labels) == set(range(len(labels))):
        raise InputError(
            f"{name} has the labels {brief(list(labels))}, and could be paired by label or by position. "
            "Use sort_index() for the one, or to_numpy() for the other."
        )


def places_of_variables(labels: Labels, variables: Sequence[Any], name: str) -> list[int] | None:
    """Where each of `variables` stands among labels that are variables or their names. None for other labels."""
    if labels is None or _are_numbers(labels) or not all(getattr(each, "is_symbol", False) for each in variables):
        return None
    places, names = {str(label): k for k, label in enumerate(labels)}, list(map(str, variables))
    arrays = tuple({each.partition("[")[0] + "[" for each in names if "[" in each})
    are_variables = any(isinstance(label, sp.Symbol) or str(label).startswith(arrays) for label in labels)
    if places.keys().isdisjoint(names) and not are_variables:
        return None
    if missing := [each for each in names if each not in places]:
        raise InputError(f"{name} is labelled by variables, but has no label for {brief(missing)}. Give each a value.")
    if len(places) < len(labels):
        raise InputError(f"{name} has the label {Counter(map(str, labels)).most_common(1)[0][0]} twice. Give it once.")
    return [places[each] for each in names]


def check_order_is_kept(array: Any, axis: int, labels: Labels, name: str) -> None:
    """Variables have no labels, so they remember those that they have met: `[x @ mass <= 9, x @ size <= 7]`."""
    variables = getattr(array, "variables", None)
    if labels is None or variables is None or len(labels) != variables.shape[axis]:
        return
    met, are_numbers, known = _labels_met(variables, axis), _are_numbers(labels), frozenset(labels)
    in_order = list(labels)
    paired = {entry: in_order[index[axis]] for index, entry in np.ndenumerate(variables)}
    for entry, label in paired.items():
        earlier, among = met.get((entry, are_numbers), (label, known))
        # Rows that were picked from different tables may share a number by chance.
        if earlier != label and (among == known if are_numbers else label in among or earlier in known):
            raise InputError(
                f"{name} pairs {entry} with the label {brief(label)}, and earlier data paired it with "
                f"{brief(earlier)}. Give all the data one order, with reindex, or make new variables."
            )
    met.update({(entry, are_numbers): (label, known) for entry, label in paired.items()})


def has_met_numbers(array: Any, axis: int) -> bool:
    variables = getattr(array, "variables", None)
    return variables is not None and any((each, True) in _labels_met(variables, axis) for each in variables.flat)


def _labels_met(variables: Any, axis: int) -> dict[Any, Any]:
    """In every slice and transpose of an array, an axis keeps its stride."""
    return variables.labels_met.setdefault(abs(variables.strides[axis]), {})


def _are_numbers(labels: Labels) -> bool:
    return all(isinstance(label, numbers.Real) for label in labels)
