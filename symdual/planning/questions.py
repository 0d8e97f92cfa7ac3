"""The names of the questions."""

QUESTIONS = {"maximal": 1, "minimal": -1, "extremal": 0, "minimal_infeasible": 1, "maximal_infeasible": -1}
"""The way each question pushes every variable; 0 where the constraints decide."""
FEASIBLE = "feasible"
"""The question that pushes nothing, and is framed in `planning.feasible`."""
SIFTED = {"feasible_maximal": 1, "feasible_minimal": -1}
"""The feasible points that no other lies above, or below. Nothing need be monotone."""
