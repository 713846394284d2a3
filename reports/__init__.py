"""Result tables in; tables, figures, verdicts and pages out."""
