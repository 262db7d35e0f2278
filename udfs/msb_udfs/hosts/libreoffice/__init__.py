"""LibreOffice Calc: Basic wrappers call a job inside the office, which asks a worker in this Python."""
