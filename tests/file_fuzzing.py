"""Ways to save a text, and ways to damage one, for the tests of the file readers."""

import re
import warnings

import symdual as sd

JUNK = [*' \n\t;,"=-0%/*c\\', "9" * 40, "1e999999", "nan", "é", "\n\n", "//", "/*", "META\n", "p cnf ", "toplevel "]


def saved(text, rng):
    """The bytes that some editor on some system would write."""
    lines = [line + rng.choice(["", "", " ", "\n", "\n \n"]) for line in text.split("\n")]
    text = (rng.choice(["", "\n"]) + "\n".join(lines)).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def damaged(text, rng):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 3)):
        k = rng.randrange(len(pieces))
        pieces[k : k + rng.randint(0, 2)] = [rng.choice(["", rng.choice(JUNK), rng.choice(pieces)])]
    return "".join(pieces[: rng.choice([None, None, rng.randrange(len(pieces))])])


def count_refusals(path, texts):
    """Each text must be answered or get one of symdual's errors, which names the file."""
    refused = 0
    for text in texts:
        path.write_text(text, "utf-8")
        try:
            with warnings.catch_warnings(action="ignore"):
                system = sd.load(path)
        except (sd.InputError, sd.LimitError) as error:
            assert path.name in str(error), text
            refused += 1
        else:
            assert 0 <= system.feasible().count() <= 2 ** len(system.variables), text
    return refused
