"""The manual as a site: `sphinx-build -W docs site`. The pages are plain Markdown, and index.md gives their order."""

import re

from nmrlab.version import VERSION

project, release = "nmrlab", VERSION
extensions = ["myst_parser", "sphinx_copybutton"]
myst_heading_anchors = 4
html_theme = "furo"
html_title = f"nmrlab {VERSION}"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = html_use_index = False
html_show_search_summary = False  # a browser does not fetch them from files
smartquotes = False
copybutton_selector = "div:not(.highlight-text) > div.highlight > pre"


def add_contents(app, name, source):
    """Make the side bar from the index: a group for each heading, of the pages that begin its table's rows."""
    if name == "index":
        for heading, section in re.findall(r"(?ms)^## (.*?)\n(.*?)(?=^## |\Z)", source[0]):
            pages = "\n".join(re.findall(r"(?m)^\| \[.*?\]\((.*?)\.md\)", section))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{pages}\n```\n"


def setup(app):
    from pygments.lexers import PythonLexer

    class Console(PythonLexer):
        """Command syntax is not Python, so nothing counts as an error."""

        def get_tokens_unprocessed(self, text):
            from pygments.token import Error, Text

            for place, token, value in super().get_tokens_unprocessed(text):
                yield place, Text if token is Error else token, value

    app.add_lexer("ipython", Console)
    app.connect("source-read", add_contents)
