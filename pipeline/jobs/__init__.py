"""Composing, planning, running, sweeping and reporting: the one place that joins the folders."""
