"""The exception for a mistake in the input, as opposed to a fault in kspjax."""


class InputError(ValueError):
    """A mistake in what the user gave, such as a bad argument, file or rule.

    It is a `ValueError`. Its message names the cause, and can be shown without a traceback.
    """
