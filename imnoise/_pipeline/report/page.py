"""Write a report as HTML. It loads nothing, and its styles stay within it, so that a notebook can show several."""

import math
from collections.abc import Sequence

from ..audit import Audit
from .markup import data_url, escape_html
from .pictures import Pictures

_STYLE = """
.imnoise{font:15px/1.5 system-ui,sans-serif;max-width:100%}
.imnoise h2{font-size:1.25em;margin:1.5em 0 .5em;padding-bottom:.2em;border-bottom:1px solid #8885}
.imnoise h3{font-size:1em;margin:0 0 .3em}
.imnoise p{max-width:52em}
.imnoise .row{display:flex;flex-wrap:wrap;gap:1.2em 2em;align-items:flex-start;margin-bottom:1em}
.imnoise figure{margin:0;min-width:min(260px,100%);max-width:100%}
.imnoise .pictures figure{max-width:max(calc(50% - 1em),min(400px,100%))}
.imnoise figcaption{width:0;min-width:100%;margin-top:.3em;font-size:13px;opacity:.8}
.imnoise .view{overflow:auto;max-height:80vh;width:fit-content;max-width:100%}
.imnoise .view img{display:block;max-width:none;margin:0;pointer-events:none;image-rendering:pixelated}
.imnoise .pair{position:relative;width:fit-content;--cut:50%;user-select:none;cursor:ew-resize}
.imnoise .pair img+img{position:absolute;inset:0;clip-path:inset(0 0 0 var(--cut))}
.imnoise .pair::after{content:"";position:absolute;inset:0 auto 0 var(--cut);border-left:1px solid #fc0}
.imnoise:has(.fit:checked) .view img{max-width:100%;max-height:80vh;object-fit:contain;image-rendering:auto}
.imnoise input[type=range]{display:block;width:100%;margin:.4em 0 0}
.imnoise svg{width:340px;max-width:100%}
.imnoise .spectrum,.imnoise .map{display:inline;margin-right:6px;border:1px solid #888;image-rendering:pixelated}
.imnoise .spectrum{width:100px}
.imnoise .map{height:200px;max-width:100%;image-rendering:auto}
.imnoise td,.imnoise th{text-align:left;vertical-align:top;padding:3px 1.2em 3px 0}
.imnoise .warning,.imnoise .methods{border-left:4px solid #888;padding:.3em 0 .3em .8em}
.imnoise .warning{border-color:#d33}
@media print{.imnoise .view{max-height:none}.imnoise .view img{max-width:100%}.imnoise figure{break-inside:avoid}}
"""
_PAGE_STYLE = "max-width:1100px;margin:auto;padding:1em 1.2em 3em;font-family:system-ui,sans-serif"
_LEAST_SIDE = 260  # A smaller picture is enlarged by a whole factor.
# The slider spans what is in view, so it still works where a large picture is scrolled.
_MOVE = (
    "const view=this.querySelector('.view'),slider=this.querySelector('input');"
    "view.firstChild.style.setProperty('--cut',view.scrollLeft+slider.value*view.clientWidth/1000+'px')"
)
_FOLLOW = "this.parentNode.oninput()"
_DRAG = (
    "if(event.buttons){const view=this.parentNode;view.parentNode.querySelector('input').value="
    "1000*(event.clientX-view.getBoundingClientRect().left)/view.clientWidth;view.parentNode.oninput()}"
)
_FIT = "this.closest('.imnoise').querySelectorAll('figure[oninput]').forEach(figure=>figure.oninput())"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def page(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape_html(title)}</title>\n"
        f'<body style="{_PAGE_STYLE}">\n<h1 style="font-size:1.6em;overflow-wrap:anywhere">{escape_html(title)}</h1>\n'
        f"{body}</body></html>\n"
    )


def fragment(sections: Sequence[str]) -> str:
    return f'<div class="imnoise"><style>{_STYLE}</style>\n' + "\n".join(filter(None, sections)) + "\n</div>\n"


def row(title: str, figures: Sequence[str]) -> str:
    return f'<h2>{title}</h2><div class="row">{"".join(figures)}</div>' if figures else ""


def summary(sentences: str, audit: Audit | None) -> str:
    warnings = "".join(
        f'<p class="warning">Warning: {escape_html(text)}.</p>' for text in (audit.warnings if audit else ())
    )
    return f"<p>{escape_html(sentences)}</p>{warnings}"


def comparison(views: Sequence[Pictures]) -> str:
    """Return each view before and after under a slider, beside what was removed."""
    fit = f'<label><input class="fit" type="checkbox" onchange="{_FIT}"> Shrink to fit, which hides fine noise</label>'
    is_large = any(max(pictures.before.shape[:2]) > _LEAST_SIDE for pictures in views)
    return "<h2>Pictures</h2>" + "".join(map(_view, views)) + (f"<p>{fit}</p>" if is_large else "")


def _view(pictures: Pictures) -> str:
    (black, white, largest), place = pictures.scales(), pictures.place
    width = pictures.before.shape[1] * math.ceil(_LEAST_SIDE / max(pictures.before.shape[:2]))
    before, after, removed = (f'width="{width}" src="{data_url(picture)}"' for picture in pictures.as_bytes())
    slider = (
        f'<figure oninput="{_MOVE}"><h3>Before, left of the line, and after</h3>'
        f'<div class="view" onscroll="{_FOLLOW}"><div class="pair" onpointerdown="{_DRAG}" onpointermove="{_DRAG}">'
        f'<img alt="Before" {before}><img alt="After" {after} onload="{_FIT}"></div></div>'
        '<input type="range" max="1000" value="500" aria-label="Where the result starts">'
        f"<figcaption>Drag the slider or the picture. Black is {black:.4g}, and white is {white:.4g}."
        "</figcaption></figure>"
    )
    meaning = f"Grey is no change, and white is {largest:.3g} taken away. Lines and edges here are lost detail."
    residual = (
        f'<figure><h3>What was removed</h3><div class="view"><img alt="What was removed" {removed}></div>'
        f"<figcaption>{meaning if largest else 'Nothing, or too few pixels to show.'}</figcaption></figure>"
    )
    where = f"<p>This is {escape_html(place)}.</p>" if place else ""
    return f'{where}<div class="row pictures">{slider}{residual}</div>'


def methods(sentences: str) -> str:
    return f'<h2>For a methods section</h2><p class="methods">{escape_html(sentences)}</p>' if sentences else ""


def audit_table(audit: Audit | None) -> str:
    if audit is None:
        return "<h2>Audit</h2><p>The chunks of a Dask array are checked as they are computed, and warn then.</p>"
    rows = [
        (
            "Change of the mean",
            f"{audit.mean_change:+.2%}",
            "Near 0, unless clipping, impulses or a floor were undone.",
        ),
        ("Removed", f"{audit.removed:.2f} sigma", "A little under 1 if the noise was judged well."),
        (
            "Structure",
            f"{audit.structure:.2f}",
            "Removed where the scene is busy, over where it is calm. Over 1.5 is lost detail.",
        ),
        ("Largest change", f"{audit.largest_change:.1f} sigma", "Gaussian noise gives 4 to 6, and a camera's 8."),
        ("Outliers kept", str(audit.outliers), "Pixels too far out to be noise, such as stars."),
    ]
    lines = "".join(f"<tr><th>{name}</th><td>{value}</td><td>{meaning}</td></tr>" for name, value, meaning in rows)
    return f"<h2>Audit</h2><table>{lines}</table>"


def frame_table(frames: Sequence[tuple[str, object]]) -> str:
    if not frames:
        return ""
    lines = "".join(f"<tr><th>{escape_html(label)}</th><td>{escape_html(report)}</td></tr>" for label, report in frames)
    return f"<details><summary>All {len(frames)} frames</summary><table>{lines}</table></details>"
