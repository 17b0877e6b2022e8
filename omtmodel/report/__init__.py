"""The self-contained HTML pages that `--report` writes.

`page` defines what a page is made of. `results` builds the page of a solution or a bracket, with
its `maps`, and `checks` that of a certification run. `html` renders any page with the files in
`templates`.
"""

__all__ = ["checks", "html", "page", "results"]
