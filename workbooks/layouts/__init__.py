"""One module a template. Each has `lay_out(book)`."""
