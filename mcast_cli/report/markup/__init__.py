"""Paragraphs as Markdown, as LaTeX and as HTML for notebooks."""
