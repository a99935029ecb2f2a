"""Each message that says what to do is set off, and then obeyed. What follows must be right."""

import re
import warnings


def told(pattern, call, *args, **kwargs):
    """Return the match of the pattern in the error, or the first warning, that a call gives."""
    with warnings.catch_warnings(action="error"):
        try:
            call(*args, **kwargs)
        except (ValueError, TypeError, AttributeError, UserWarning) as complaint:
            message = str(complaint)
        else:
            message = "nothing"
    found = re.search(pattern, message)
    assert found, f"It said {message}"
    return found
