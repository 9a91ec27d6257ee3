//! Reports as JUnit, Markdown, HTML and LaTeX.
