"""The ways in which a step can fail to check."""


class Rejected(Exception):
    """A rule does not apply, or a file is malformed."""


class Undefined(Rejected):
    """An operation has no real value."""


class TooLarge(Rejected):
    """A number or an expression is past a limit."""


class Unsettled(Rejected):
    """A constant can be neither told from 0 nor proved to be 0."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)
