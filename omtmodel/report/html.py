"""Rendering a page as one HTML file, with all that it needs embedded; or as its main picture."""

import base64
import io
import re
import warnings
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from omtmodel.errors import InputError
from omtmodel.report.page import PICTURE_SUFFIXES, Equation, Page, Picture
from omtmodel.runtime.files import replacing

_EXPONENT = re.compile(r"\^(?:\(((?:[^()]|\([^()]*\))*)\)|(\w+))")


def write_page(page: Page, path: Path) -> None:
    """Write the page, or its first picture if the path is an image's. A failure loses no file."""
    if (suffix := path.suffix.lower()) not in PICTURE_SUFFIXES:
        content = _html(page).encode("utf-8", "replace")
    elif pictures := [block for block in page.blocks if isinstance(block, Picture)]:
        content = _drawn(pictures[0], suffix[1:], dpi=160)
    else:
        raise InputError(f"--report {path}: this page has no picture. Name an .html file.")
    with replacing(path) as file:
        file.write(content)


def _html(page: Page) -> str:
    """The text of the page."""
    loader = jinja2.PackageLoader("omtmodel.report")
    templates = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    templates.filters.update(
        image=_image_url,
        equation=_equation_url,
        typeset=_with_exponents if page.has_formulas else escape,
        kind=lambda block: type(block).__name__,
    )
    templates.policies["json.dumps_kwargs"] = {}  # Bokeh needs its keys in their own order.
    scripts = []
    if any(isinstance(block, Picture) and block.for_bokeh for block in page.blocks):
        from bokeh.resources import Resources

        scripts = Resources("inline", components=["bokeh"], log_level=None).js_raw
    return templates.get_template("page.html").render(page=page, scripts=scripts)


def _with_exponents(text: str) -> Markup:
    """The text, with each ^Z or ^(2/d) raised."""
    return Markup(_EXPONENT.sub(lambda found: f"<sup>{found[1] or found[2]}</sup>", escape(text)))


def _image_url(picture: Picture) -> str:
    """The picture, drawn and encoded as a URL that holds a WebP image."""
    image = _drawn(picture, "webp", dpi=110, pil_kwargs={"quality": 85, "method": 2})
    return f"data:image/webp;base64,{base64.b64encode(image).decode()}"


def _equation_url(equation: Equation) -> str:
    """The equation, typeset and encoded as a URL that holds an SVG image."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import math_to_image

    font, stream = FontProperties(size=15, math_fontfamily="cm"), io.BytesIO()
    math_to_image(f"${equation.tex}$", stream, prop=font, format="svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"


def _drawn(picture: Picture, image_format: str, dpi: int, **options: Any) -> bytes:
    """The bytes of the picture's file."""
    from matplotlib.figure import Figure

    layout: Any = "none" if picture.margins else "constrained"
    figure, stream = Figure(picture.size, dpi=dpi, layout=layout), io.BytesIO()
    with warnings.catch_warnings():
        # The font may lack a letter of some name. That is harmless: the tables show it in full.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture.draw(figure.subplots(*picture.panels, gridspec_kw=picture.margins))
        figure.savefig(stream, format=image_format, **options)
    return stream.getvalue()
