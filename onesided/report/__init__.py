"""The `Record` of a monitoring run, and its forms: words, text, page, CSV and JSON."""
