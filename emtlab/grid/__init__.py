"""Networks: read, checked and solved, with the test systems."""
