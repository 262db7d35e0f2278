"""What every template is made of: styles, kinds of value, tables, checks and charts."""
