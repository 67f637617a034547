"""What a study can say, how it is checked, and its file. Nothing here runs one."""
