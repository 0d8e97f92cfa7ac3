"""Equal expressions are one object, for as long as they live."""

import weakref

from symdual.checker import constants, graph


def test_dead_nodes_are_dropped_and_live_ones_kept():
    x = graph.symbol("x")
    kept = graph.apply("exp", graph.add(x, graph.number(10**9)))
    dead = weakref.ref(graph.apply("exp", graph.add(x, inner := graph.number(10**9 + 1))))
    inner = weakref.ref(inner)
    graph._sweep()
    assert dead() is inner() is None
    assert graph.apply("exp", graph.add(graph.number(10**9), x)) is kept


def test_no_python_runs_when_a_node_dies():
    """A Ctrl-C that arrived in such a callback would be lost."""
    node = graph.apply("exp", graph.number(10**9 + 2))
    assert constants.sign(node) == 1
    assert [each.__callback__ for each in weakref.getweakrefs(node)] == [None]
