"""Result tables in; tables, figures, verdicts and pages out."""

from ..conf.former_imports import serve_former_modules

serve_former_modules()
