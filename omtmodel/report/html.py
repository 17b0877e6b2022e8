"""Rendering a page as one HTML file, with its styles, script and pictures embedded."""

import base64
import io
import warnings
from pathlib import Path

import jinja2

from omtmodel.report.page import Page, Picture
from omtmodel.runtime.files import replacing


def write_page(page: Page, path: Path) -> None:
    """Draw the page's pictures and write it. A failure leaves any earlier file whole."""
    loader = jinja2.PackageLoader("omtmodel.report")
    templates = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    templates.filters.update(image=_data_url, kind=lambda block: type(block).__name__)
    text = templates.get_template("page.html").render(page=page)
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))


def _data_url(picture: Picture) -> str:
    """The picture, drawn and encoded as a URL that holds a WebP image."""
    from matplotlib.figure import Figure

    figure = Figure(picture.size, dpi=110, layout="constrained")
    stream = io.BytesIO()
    with warnings.catch_warnings():
        # The font may lack a letter of some name. That is harmless: the tables show it in full.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture.draw(figure)
        figure.savefig(stream, format="webp", pil_kwargs={"quality": 85, "method": 2})
    return f"data:image/webp;base64,{base64.b64encode(stream.getvalue()).decode()}"
