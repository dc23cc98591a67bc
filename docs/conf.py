import imnoise

project = "imnoise"
copyright = "2026, the imnoise developers"
version = release = imnoise.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.extlinks",
    "sphinx.ext.viewcode",
    "numpydoc",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "gallery", "recipes"]
extlinks = {"doi": ("https://doi.org/%s", "doi:%s")}
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": ["gallery", "recipes"],
    "gallery_dirs": ["auto_examples", "auto_recipes"],
    "abort_on_example_error": True,
    "download_all_examples": False,
    "nested_sections": False,
    "within_subsection_order": "FileNameSortKey",
}

copybutton_exclude = ".linenos, .gp, .go"  # Prompts and outputs are not copied.

html_theme = "pydata_sphinx_theme"
html_title = "imnoise"
html_theme_options = {"header_links_before_dropdown": 6}
html_sidebars = {"index": [], "results": []}
