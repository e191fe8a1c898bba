"""Sphinx's settings for the site that scripts/site builds: the manual, and both references.

The source folder is the repository's root, so that the manual's relative links are the same on the
site as on GitHub.
"""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from sphinx import addnodes
from sphinx.util import logging

ROOT = Path(__file__).resolve().parent.parent
HEADERS = ROOT / "include/afsm"
DOXYGEN = ROOT / "build-site/doxygen"
LOGGER = logging.getLogger(__name__)

project = "afsm"
author = "The afsm developers"
version = release = ".".join(
    re.search(rf"#define AFSM_VERSION_{part} (\d+)", (HEADERS / "afsm.h").read_text())[1]
    for part in ("MAJOR", "MINOR", "PATCH")
)

extensions = ["breathe", "myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "bench/*.md", "docs/*.md", "docs/reference/*.rst"]
# docs/index.md is no page of its own: it is appended to the README.
exclude_patterns = ["build*", ".*", "docs/index.md"]
myst_heading_anchors = 6

# Every cross-reference must resolve, except those to types from outside afsm.
nitpicky = True
nitpick_ignore_regex = [("c:identifier", r"size_t|u?int\d+_t|CUstream_st")]

breathe_projects = {"afsm": str(DOXYGEN / "xml")}
breathe_default_project = "afsm"
breathe_domain_by_extension = {"h": "c"}
breathe_default_members = ("members",)
breathe_show_define_initializer = True
breathe_show_enumvalue_initializer = True
breathe_show_include = False

# In a docstring, `name` is a link to something in the package, and ``name`` is plain code.
default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
# The docstrings give each array's shape and type, which say more than its annotation.
autodoc_typehints = "none"
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"afsm {version}"
html_copy_source = False
html_show_copyright = False


def mark_up(header):
    """Returns a header with the markup that Doxygen needs, and that would clutter the original."""
    header = re.sub(
        r"^AFSM_DEFINE_DEFAULT\((\w+)\)",
        r"/** Returns an \1 with `struct_size` set, and every other field zero. */"
        r" static inline \1 \1_default(void);",
        header,
        flags=re.MULTILINE,
    )

    # Each of afsm's names in a comment becomes a link, which is an error if it is misspelt.
    def link(match):
        code, name = match.groups()
        return code or f'@ref {name.partition("(")[0].replace(".", "::")} "{name}"'

    def link_names(comment):
        code_or_name = r"(?s)(@code.*?@endcode|@def \w+|`.*?`)|\b((?:afsm|AFSM)_\w+(?:\.\w+|\(\))?)"
        return re.sub(code_or_name, link, comment[0])

    return re.sub(r"(?s)/\*\*.*?\*/", link_names, header)


def description(symbol):
    """Returns the paragraphs of a symbol's comment, from Doxygen's XML."""
    return symbol.findall("briefdescription/para") + symbol.findall("detaileddescription/para")


def share_comments(struct):
    """Gives a comment to all the fields of its declaration, such as `uint32_t width, height;`."""
    declarations = {}
    for field in struct.iter("memberdef"):
        declarations.setdefault(field.find("location").get("line"), []).append(field)
    for fields in declarations.values():
        shared = [paragraph for field in fields for paragraph in description(field)]
        for field in fields:
            if not description(field):
                field.find("detaileddescription").extend(shared)


def run_doxygen(app):
    """Writes the XML that Breathe reads."""
    shutil.rmtree(DOXYGEN, ignore_errors=True)
    DOXYGEN.mkdir(parents=True)
    for header in HEADERS.glob("*.h"):
        (DOXYGEN / header.name).write_text(mark_up(header.read_text()))
    if subprocess.run(["doxygen", ROOT / "docs/Doxyfile"], cwd=DOXYGEN).returncode:
        raise SystemExit("Doxygen found errors in include/afsm, whose copies it names above")
    for path in DOXYGEN.glob("xml/struct*.xml"):
        tree = ElementTree.parse(path)
        share_comments(tree)
        tree.write(path, encoding="utf-8")


def check_c_reference(app, env):
    """Warns of each public C symbol that has no comment, or that no page of the site shows."""
    shown = {anchor for page in env.found_docs for anchor in env.get_doctree(page).ids}
    for path in DOXYGEN.glob("xml/*.xml"):
        tree = ElementTree.parse(path)
        for pattern in ("compounddef[@kind='struct']", ".//memberdef", ".//enumvalue"):
            for symbol in tree.iterfind(pattern):
                name = symbol.findtext("name") or symbol.findtext("compoundname")
                if not description(symbol):
                    LOGGER.warning("%s has no comment (%s)", name, path.stem)
                if symbol.get("id") not in shown:
                    LOGGER.warning("%s is on no page of docs/reference (%s)", name, path.stem)


def check_python_reference(app, env):
    """Warns of each public Python name that no page of the site shows."""
    import afsm.dask

    for module in (afsm, afsm.dask):
        for name in module.__all__:
            if f"{module.__name__}.{name}" not in env.domains["py"].objects:
                LOGGER.warning("%s.%s is on no page of docs/reference", module.__name__, name)


def adapt_page(app, page, source):
    """Adapts a page of the manual, which is written for GitHub, to the site."""
    folder = (ROOT / page).parent

    # A link to a public header leads to its reference, and one to a folder becomes plain text.
    # Sphinx offers any other file of the repository as a download.
    def adapt_link(link):
        target = (folder / link[2]).resolve()
        if target.parent == HEADERS and target.is_file():
            reference = target.stem.replace("afsm", "c").replace("_", "-")
            return f"[{link[1]}](/docs/reference/{reference}.rst)"
        return link[1] if target.is_dir() else link[0]

    source[0] = re.sub(r"\[([^][]+)\]\(([\w./-]+)\)", adapt_link, source[0])
    if page == root_doc:
        source[0] += "\n" + (ROOT / "docs/index.md").read_text()


def unwrap_groups(app, doctree):
    """Shows a Doxygen group's description as plain text, without Breathe's "group" heading."""
    for node in list(doctree.findall(addnodes.desc)):
        if node.get("objtype") == "group":
            node.parent.replace(node, node.next_node(addnodes.desc_content).children)


def setup(app):
    app.connect("builder-inited", run_doxygen)
    app.connect("source-read", adapt_page)
    app.connect("doctree-read", unwrap_groups)
    app.connect("env-check-consistency", check_c_reference)
    app.connect("env-check-consistency", check_python_reference)
