"""`python -m checker FILE [STEPS]` prints what the file states, and exits with 0 if it proves that and 1 if not."""

from __future__ import annotations

import sys

from .errors import Rejected, TooLarge
from .files import MAX_FILE_BYTES, OutOfSteps, allowance, check, parsed
from .printing import text_of


def main(arguments: list[str]) -> int:
    if len(arguments) not in (1, 2) or not all(steps.isascii() and steps.isdigit() for steps in arguments[1:]):
        print(__doc__)
        return 1
    try:
        with open(arguments[0], "rb") as file:
            data = b"".join(
                chunk for _, chunk in zip(range(MAX_FILE_BYTES // 2**20 + 1), iter(lambda: file.read(2**20), b""))
            )
        if len(data) > MAX_FILE_BYTES:
            raise TooLarge(f"It has more than {MAX_FILE_BYTES:,} bytes.")
        report = check(parsed(data), int(arguments[1]) if arguments[1:] else allowance(len(data)))
    except (Rejected, OutOfSteps, OSError) as error:
        reason = error.strerror if isinstance(error, OSError) else error.args[0]
        print(f"Not proved. {reason}" + " Give a greater number after the file's name." * isinstance(error, OutOfSteps))
        return 1
    lines = [f"  {text_of(node)} {'<=>'[way + 1]} 0" for node, way in report.assumed.items()]
    verdict = ["Not proved, as it assumes", *lines] if lines else ["Proved."]
    print("\n".join([report.statement, *verdict]).encode("ascii", "backslashreplace").decode())
    return int(bool(lines))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
