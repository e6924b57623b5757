"""The type hints list the command's flags, and the manual's Python does what it shows."""

import doctest
import re
import shutil
import subprocess
from typing import Literal, get_args, get_origin

import pytest
from fastetl import _options

# These are about a terminal, but for `output`, which is a parameter of its own.
NO_KEYWORDS = {"help", "quiet", "verbose", "json", "format", "rows", "output"}


def help_of_flags(command):
    printed = subprocess.check_output(["fastetl", command, "-h"], text=True)
    _, *parts = re.split(r"^ +(?:-\w, )?--([\w-]+)", printed[printed.index("Usage:") :], flags=re.MULTILINE)
    return {name.replace("-", "_"): " ".join(text.split()) for name, text in zip(parts[::2], parts[1::2])}


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("convert", _options.ConvertOptions),
        ("sniff", _options.ReadOptions),
        ("sql", _options.WriteQueryOptions),
        ("run", _options.RunOptions),
    ],
)
def test_keywords_are_the_flags(command, options):
    flags = help_of_flags(command)
    assert options.__optional_keys__ == flags.keys() - NO_KEYWORDS
    for name, hint in options.__annotations__.items():
        listed = re.search(r"\[possible values: (.*?)\]", flags[name])
        choices = list(get_args(hint)) if get_origin(hint) is Literal else None
        assert choices == (listed and listed[1].split(", ")), name


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_print_what_they_show(project, page):
    for folder in ["fixtures", "examples"]:
        shutil.copytree(project / folder, folder)
    blocks = re.findall(r"```pycon\n(.*?)```", (project / page).read_text(), flags=re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert results.attempted and not results.failed
