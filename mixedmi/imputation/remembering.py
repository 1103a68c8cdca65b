"""Methods that work out each answer once."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def remembered(method: Method) -> Method:
    """Keeps the answers in the object, so that it can still be pickled, and is freed with them."""

    @wraps(method)
    def recall(self: object, *arguments: object) -> object:
        answers, key = vars(self).setdefault("_answers", {}), (method.__name__, *arguments)
        if key not in answers:
            answers[key] = method(self, *arguments)
        return answers[key]

    return cast(Method, recall)
