"""Write a report as HTML. It loads nothing, and its styles stay within it, so that a notebook can show several."""

from collections.abc import Sequence

from ..audit import Audit
from .markup import data_url, escape_html
from .pictures import Pictures

_STYLE = """
.imnoise{font:15px/1.45 system-ui,sans-serif;max-width:100%}
.imnoise h3{margin:.3em 0}
.imnoise .view{overflow:auto;max-height:80vh;width:fit-content;max-width:100%}
.imnoise .pair{position:relative;width:fit-content;--cut:50%;user-select:none}
.imnoise .view img{display:block;max-width:none;margin:0;pointer-events:none}
.imnoise .pair img+img{position:absolute;inset:0;clip-path:inset(0 0 0 var(--cut))}
.imnoise .pair::after{content:"";position:absolute;inset:0 auto 0 var(--cut);border-left:1px solid #fc0}
.imnoise:has(.fit:checked) .view img{max-width:100%;max-height:80vh}
.imnoise .row{display:flex;flex-wrap:wrap;gap:1em 2em;align-items:flex-start}
.imnoise figure{margin:0;max-width:100%}
.imnoise figcaption{width:0;min-width:100%;font-size:13px}
.imnoise figure:has(.heat){min-width:220px}
.imnoise input[type=range]{width:100%;margin:0}
.imnoise .heat{display:inline;width:150px;height:150px;margin-right:6px;border:1px solid #888;image-rendering:pixelated}
.imnoise td,.imnoise th{text-align:left;vertical-align:top;padding:2px 1.2em 2px 0}
.imnoise .warning{border-left:4px solid #d33;padding-left:.7em}
"""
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
_FIT = "this.closest('.imnoise').querySelector('figure').oninput()"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def page(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape_html(title)}</title>\n"
        f'<h1 style="font-family:system-ui,sans-serif;overflow-wrap:anywhere">{escape_html(title)}</h1>\n'
        f"{body}</html>\n"
    )


def fragment(sections: Sequence[str]) -> str:
    return f'<div class="imnoise"><style>{_STYLE}</style>\n' + "\n".join(filter(None, sections)) + "\n</div>\n"


def row(title: str, figures: Sequence[str]) -> str:
    return f'<h2>{title}</h2><div class="row">{"".join(figures)}</div>'


def summary(sentences: str, audit: Audit | None) -> str:
    warnings = "".join(
        f'<p class="warning">Warning: {escape_html(text)}.</p>' for text in (audit.warnings if audit else ())
    )
    return f"<p>{escape_html(sentences)}</p>{warnings}"


def comparison(pictures: Pictures) -> str:
    (black, white, largest), place = pictures.scales(), pictures.place
    before, after, removed = map(data_url, pictures.as_bytes())
    slider = (
        f'<figure oninput="{_MOVE}"><h3>Before | after</h3>'
        '<input type="range" max="1000" value="500" aria-label="Where the result starts">'
        f'<div class="view" onscroll="{_FOLLOW}"><div class="pair" onpointerdown="{_DRAG}" onpointermove="{_DRAG}">'
        f'<img alt="Before" src="{before}"><img alt="After" src="{after}" onload="{_FIT}"></div></div>'
        f"<figcaption>Drag the slider or the picture. Black is {black:.4g}, and white is {white:.4g}."
        "</figcaption></figure>"
    )
    meaning = f"Grey is no change, and white is {largest:.3g} taken away. Lines and edges here are lost detail."
    residual = (
        f'<figure><h3>What was removed</h3><div class="view"><img alt="What was removed" src="{removed}"></div>'
        f"<figcaption>{meaning if largest else 'Nothing, or too few pixels to show.'}</figcaption></figure>"
    )
    fit = f'<label><input class="fit" type="checkbox" onchange="{_FIT}"> Shrink to fit, which hides fine noise</label>'
    where = f"This is {escape_html(place)}. " if place else ""
    return row("Pictures", [slider, residual]) + f"<p>{where}{fit}</p>"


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
