"""The errors that this package raises on purpose. Each carries a code and a sentence."""


class DdcError(Exception):
    """Base of every error that is meant for a user to read.

    ``code`` is a short, stable word for programs; ``str(error)`` is the sentence.
    """

    exit_status = 2

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class InputError(DdcError, ValueError):
    """An argument or a file is wrong. The message names the place and the remedy."""


class TeamFileError(InputError):
    """A team file cannot be used."""


class LogError(InputError):
    """A log or a recorded run cannot be read."""


class LearningError(DdcError):
    """The data can be read, but cannot give a gain."""

    exit_status = 1
