"""Messages that name options as data, so that each face can put them in its own words."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self


class Message(str):
    """Text that knows which of its parts are `Advice`. `+` keeps that knowledge, and an f-string loses it."""

    _spans: tuple[tuple[int, "Advice"], ...] = ()
    """Each piece of advice, and where it starts."""

    def __new__(cls, text: str) -> Self:
        message = super().__new__(cls, text)
        if spans := _spans_of(text):
            message._spans = spans
        return message

    def __add__(self, other: str) -> str:
        return joined("", (self, other)) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined("", (other, self)) if isinstance(other, str) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), str(self)), vars(self)


def _restored(kind: type[Message], text: str) -> Message:
    return str.__new__(kind, text)


class Advice(Message):
    """An option that a message names, with the settings to try if they are known. Add it to text with `+`.

    It reads as the command line writes it. The page shows a link to the option's control, or a button that makes
    the settings. So give a setting only if it is known to get past the trouble.

    >>> "it is too slow; raise " + Advice("time_limit") + ", or use " + Advice(algorithm="auto")
    'it is too slow; raise --time-limit, or use --algorithm auto'
    >>> Advice(ranks=False), Advice(copies=None), Advice(constraint="unconstrained", load=None).settings
    ('--no-ranks', '--copies', {'constraint': 'unconstrained', 'load': None})

    `typed` is what follows the flag where it is not the setting itself, such as a placeholder.

    >>> Advice("columns", "AGENT,ITEM,VALUE"), Advice("max_changes", "to 1,200", max_changes=1200)
    ('--columns AGENT,ITEM,VALUE', '--max-changes to 1,200')
    """

    option: str
    """Its keyword, such as "time_limit". Among several settings, it is the first."""
    settings: Mapping[str, Any]
    """The keywords to give together, each in place of its present setting. None takes an option away."""

    def __new__(cls, option: str = "", typed: str = "", /, **settings: Any) -> Self:
        if not (option or settings):
            raise TypeError("advice needs an option or a setting")
        words = [word for key, setting in settings.items() for word in command_words(key, setting)]
        named = option or next(iter(settings))
        advice = super().__new__(cls, " ".join(words if words and not option else [_flag(named), typed]).rstrip())
        advice.option, advice.settings = named, settings
        return advice


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def command_words(option: str, setting: object) -> list[str]:
    """A setting as a command line has it.

    >>> command_words("soft", ["apart", "spread"])
    ['--soft', 'apart', '--soft', 'spread']
    """
    if isinstance(setting, bool):
        return [_flag(option if setting else f"no_{option}")]
    each = [] if setting is None else setting if isinstance(setting, list | tuple) else [setting]
    return [word for one in each for word in (_flag(option), str(one))]


def _spans_of(text: object) -> tuple[tuple[int, Advice], ...]:
    return ((0, text),) if isinstance(text, Advice) else text._spans if isinstance(text, Message) else ()


def joined(separator: str, texts: Iterable[object]) -> str:
    """As `separator.join(texts)`, but the advice in the texts is kept. An error stands for its message."""
    parts = [text if isinstance(text, str) else str(text) for text in texts]
    spans, start = list[tuple[int, Advice]](), 0
    for part in parts:
        spans += [(start + at, advice) for at, advice in _spans_of(part)]
        start += len(part) + len(separator)
    if not spans:
        return separator.join(parts)
    message = Message(separator.join(parts))
    message._spans = tuple(spans)
    return message


def pieces(message: str) -> Iterator[str]:
    """A message as plain text and `Advice` by turns. It begins and ends with text, which may be empty."""
    done = 0
    for start, advice in _spans_of(message):
        yield from (message[done:start], advice)
        done = start + len(advice)
    yield message[done:]


def advice_in(message: object) -> tuple[Advice, ...]:
    return tuple(advice for _, advice in _spans_of(message))


def reworded(message: str, words: Callable[[Advice], str]) -> str:
    """The message with other words for each piece of advice.

    >>> reworded("raise " + Advice("time_limit"), lambda advice: advice.option)
    'raise time_limit'
    """
    return joined("", (words(piece) if isinstance(piece, Advice) else piece for piece in pieces(message)))
