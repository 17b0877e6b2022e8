"""A page as one HTML file that needs nothing else."""

import base64
import io
import warnings
from pathlib import Path

import jinja2

from omtmodel.report.page import Page, Picture
from omtmodel.runtime.files import replacing


def write_page(page: Page, path: Path) -> None:
    loader = jinja2.PackageLoader("omtmodel.report")
    templates = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    templates.filters.update(image=_image, kind=lambda block: type(block).__name__)
    text = templates.get_template("page.html").render(page=page)
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))


def _image(picture: Picture) -> str:
    from matplotlib.figure import Figure

    figure, stream = Figure(picture.size, dpi=110, layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables show the name in full.
        picture.draw(figure)
        figure.savefig(stream, format="webp", pil_kwargs={"quality": 85, "method": 2})
    return f"data:image/webp;base64,{base64.b64encode(stream.getvalue()).decode()}"
