"""Self-contained HTML pages. `page.py` says what a page is made of."""
