"""The one place where cell values become numbers, words, times and tables."""
