"""The commands that the manual shows."""

import re
import shlex


def commands_in(text):
    """The words after `vineyard`, of each command that stands on lines of its own."""
    joined = re.sub(r"\\\n", " ", text)
    lines = re.findall(r"^ *(?:\$ )?vineyard ([a-z]+ .*)", joined, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]
