"""Excel on Windows: VBA wrappers call the functions through the COM server of xlwings."""
