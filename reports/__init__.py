"""Result tables in; tables, figures, verdicts and pages out."""

from ..conf.compat.imports import serve_former_names

serve_former_names()
