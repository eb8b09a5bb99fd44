"""The one exception that means "your input was refused"."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the fix.

    The command line prints it and exits with 2; the API answers with a 4xx.
    """
